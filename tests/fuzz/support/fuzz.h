/* What every fuzz target has: libFuzzer's entry point, and properties that abort when broken. */
#ifndef RELEVI_TESTS_FUZZ_H
#define RELEVI_TESTS_FUZZ_H

#include <stdint.h>

#include "common/json/doc.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Begins the function that is given each `input`. */
#define FUZZ_TARGET(input)                                                                         \
    static void fuzz_one(span_t input);                                                            \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)                                   \
    {                                                                                              \
        fuzz_one((span_t){(const char *)data, size});                                              \
        return 0;                                                                                  \
    }                                                                                              \
    static void fuzz_one(span_t input)

/* Pass this to the function under test. */
extern fault_t *const fault;

_Noreturn void fuzz_fail(const char *property, const char *file, int line);
bool fuzz_accepted(status_t status, const char *call, const char *file, int line);
bool fuzz_answered(status_t status, const char *call, const char *file, int line);

#define REQUIRE(property) ((property) ? (void)0 : fuzz_fail(#property, __FILE__, __LINE__))
#define REQUIRE_OK(call) REQUIRE((call) == STATUS_OK)
/*
 * Whether `call` gives STATUS_OK. A refusal must have a message, a "no" must have a code, and no
 * input may bring about "could not finish".
 */
#define ACCEPTED(call) fuzz_accepted((*fault = (fault_t){0}, (call)), #call, __FILE__, __LINE__)
/* Whether `call`, which asks a service, gives STATUS_OK. A bad reply may be "could not finish". */
#define ANSWERED(call) fuzz_answered((*fault = (fault_t){0}, (call)), #call, __FILE__, __LINE__)

/* Moves `input` past its first part, which ends at `separator` or else with the input. */
span_t fuzz_take(span_t *input, const char *separator);
/* Appends UTF-8 `text` as Windows PowerShell saves it: UTF-16, a byte-order mark and CRLF. */
void fuzz_append_as_windows(buffer_t *out, span_t text);
/* Whether `text` is UTF-8 that fuzz_append_as_windows() leaves the same but for its form. */
bool fuzz_is_plain_text(span_t text);
bool fuzz_contains(span_t text, const char *part);
/* The path of a file in memory that holds `bytes`, until the next call. */
const char *fuzz_file(span_t bytes);
/* A new folder, which is removed at exit. Each call gives the same one. */
const char *fuzz_folder(void);
void fuzz_empty_folder(void);
/* Writes a file in that folder, with the folders above it. */
void fuzz_write(const char *name, span_t bytes);

#endif
