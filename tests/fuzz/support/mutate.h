/* Changes to bytes seldom leave JSON well-formed, so most changes are made to its values. */
#ifndef RELEVI_TESTS_FUZZ_MUTATE_H
#define RELEVI_TESTS_FUZZ_MUTATE_H

#include <stddef.h>
#include <stdint.h>

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed);

/* Changes one value of a line that is JSON, or else leaves the change to libFuzzer. */
size_t mutate_json_lines(uint8_t *data, size_t size, size_t most, unsigned seed);

#define FUZZ_MUTATE_JSON_LINES                                                                     \
    size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed)         \
    {                                                                                              \
        return mutate_json_lines(data, size, most, seed);                                          \
    }

#endif
