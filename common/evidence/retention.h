/* The content of settings_change and retention records. */
#ifndef RELEVI_EVIDENCE_RETENTION_H
#define RELEVI_EVIDENCE_RETENTION_H

#include "common/evidence/record.h"

enum {
    RETENTION_DEFAULT_DAYS = 365,
    RETENTION_MOST_DAYS = 36525,
};

/* Both answer STATUS_NO. */
MUST_CHECK status_t retention_check(const record_t *retention, fault_t *fault);
MUST_CHECK status_t settings_change_check(const record_t *change, fault_t *fault);

/* Of a checked settings_change, or the default if `change` is empty. */
uint64_t retention_days(const record_t *change);
/* Records from before this have expired at `now`. */
int64_t retention_cutoff(int64_t now, uint64_t days);

#endif
