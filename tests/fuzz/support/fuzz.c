#include "tests/fuzz/support/fuzz.h"

#include <stdio.h>

static fault_t last_fault;
fault_t *const fault = &last_fault;

void fuzz_fail(const char *property, const char *file, int line)
{
    fprintf(stderr, "%s:%d: broken: %s\nlast fault: %d %s\n", file, line, property, fault->status,
            fault->message);
    abort();
}

bool fuzz_accepted(status_t status, const char *call, const char *file, int line)
{
    if (status == STATUS_OK)
        return true;
    if (status == STATUS_FAILED || status != fault->status || fault->message[0] == '\0' ||
        (status == STATUS_NO && fault->code == NULL))
        fuzz_fail(call, file, line);
    return false;
}

span_t fuzz_take(span_t *input, const char *separator)
{
    const char *end = memmem(input->data, input->size, separator, strlen(separator));
    span_t part = {input->data, end != NULL ? (size_t)(end - input->data) : input->size};

    *input = span_after(*input, part.size + (end != NULL ? strlen(separator) : 0));
    return part;
}
