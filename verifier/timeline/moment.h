/*
 * The state at a time: that of the ledger just before its first record with a later one. So it is
 * a state that the ledger really had, and no record can change the past by claiming an early time.
 */
#ifndef RELEVI_TIMELINE_MOMENT_H
#define RELEVI_TIMELINE_MOMENT_H

#include "verifier/timeline/walk.h"

/* Starts as {ms}. */
typedef struct {
    int64_t ms;
    json_t *view;        /* NULL until the time has passed */
    uint64_t next;       /* the sequence after the last record that is in the view */
    uint64_t latecomers; /* records after those that claim to be no later than `ms` */
} moment_t;

/* Call it before each event is applied, and with NULL after the last. */
MUST_CHECK status_t moment_watch(moment_t *moment, const walk_t *walk, const event_t *next,
                                 fault_t *fault);
/* Says in the head's notes what makes the view uncertain. */
MUST_CHECK status_t moment_note_doubts(json_t *head, const moment_t *moment, fault_t *fault);

#endif
