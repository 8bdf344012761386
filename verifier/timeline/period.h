/* A stretch of time between two instants, both included. */
#ifndef RELEVI_TIMELINE_PERIOD_H
#define RELEVI_TIMELINE_PERIOD_H

#include "common/base/timestamp.h"

/* Starts as {0}, which is all time. */
typedef struct {
    bool has_start;
    bool has_end;
    int64_t start_ms;
    int64_t end_ms;
} period_t;

/* Either text may be NULL. A date covers its whole day. Messages use the two labels. */
MUST_CHECK status_t period_read(period_t *period, const char *start, const char *start_label,
                                const char *end, const char *end_label, fault_t *fault);
bool period_covers(const period_t *period, int64_t ms);

#endif
