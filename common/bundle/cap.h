/* The most that a user lets a bundle unpack to, over one pass. */
#ifndef RELEVI_BUNDLE_CAP_H
#define RELEVI_BUNDLE_CAP_H

#include <stdint.h>

#include "common/base/fault.h"

#define CAP_PASSED "bundle.past_cap"

/* Starts as {mib}; 0 is no cap. */
typedef struct {
    uint64_t mib;
    uint64_t claimed; /* by headers, so that a member that is too large is not even begun */
    uint64_t read;    /* since a zip's headers may lie, and a file may grow */
} cap_t;

/* A NULL `text` is no cap. */
MUST_CHECK status_t cap_parse(uint64_t *mib, const char *text, fault_t *fault);
/* Both are STATUS_BAD_INPUT past the cap, with the code CAP_PASSED. */
MUST_CHECK status_t cap_claim(cap_t *cap, uint64_t bytes, fault_t *fault);
MUST_CHECK status_t cap_read(cap_t *cap, uint64_t bytes, fault_t *fault);

#endif
