/* Finds the end of the part of a string that JSON neither escapes nor needs to decode. */
#ifndef RELEVI_JSON_PLAIN_RUN_H
#define RELEVI_JSON_PLAIN_RUN_H

#include <endian.h>
#include <stdint.h>

#include "common/base/buffer.h"

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

static inline bool plain_byte(char byte)
{
    return byte >= 0x20 && byte < 0x7f && byte != '"' && byte != '\\';
}

/* plain_byte() of eight at once: the lowest top bit that is set is that of the first to fail. */
static inline uint64_t plain_failures(const char *bytes)
{
    uint64_t word;

    memcpy(&word, bytes, sizeof(word));
    word = le64toh(word);
    uint64_t control = word - EACH_BYTE(0x20);
    uint64_t beyond = word + EACH_BYTE(1);
    uint64_t quote = (word ^ EACH_BYTE('"')) - EACH_BYTE(1);
    uint64_t backslash = (word ^ EACH_BYTE('\\')) - EACH_BYTE(1);
    return (word | control | beyond | quote | backslash) & EACH_BYTE(0x80);
}

/* How many bytes at the start of `text` are printable ASCII, other than " and \. */
static inline size_t plain_run(span_t text)
{
    size_t size = 0;

    for (; text.size - size >= sizeof(uint64_t); size += sizeof(uint64_t)) {
        uint64_t failures = plain_failures(text.data + size);

        if (failures != 0)
            return size + (size_t)__builtin_ctzll(failures) / 8;
    }
    while (size < text.size && plain_byte(text.data[size]))
        size++;
    return size;
}

#endif
