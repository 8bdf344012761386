#include "common/bundle/cap.h"

#include <inttypes.h>

#include "common/base/limits.h"
#include "common/base/text.h"

enum {
    MOST_MIB = 1000000000
};

status_t cap_parse(uint64_t *mib, const char *text, fault_t *fault)
{
    *mib = 0;
    if (text != NULL && (!text_to_count(mib, text) || *mib == 0 || *mib > MOST_MIB))
        return fault_input(fault, "give a number of MiB from 1 to %d", MOST_MIB);
    return STATUS_OK;
}

static status_t add(uint64_t *total, uint64_t bytes, uint64_t mib, fault_t *fault)
{
    if (mib > 0 && bytes > mib * MIB - *total) {
        fault_set(fault, STATUS_BAD_INPUT, CAP_PASSED,
                  "the bundle unpacks to more than the limit of %" PRIu64
                  " MiB; raise --max-unpacked if you expect that",
                  mib);
        return STATUS_BAD_INPUT;
    }
    *total += bytes;
    return STATUS_OK;
}

status_t cap_claim(cap_t *cap, uint64_t bytes, fault_t *fault)
{
    return add(&cap->claimed, bytes, cap->mib, fault);
}

status_t cap_read(cap_t *cap, uint64_t bytes, fault_t *fault)
{
    return add(&cap->read, bytes, cap->mib, fault);
}
