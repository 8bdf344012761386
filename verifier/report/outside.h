/* Exceptions that a report does not count, but that reach into its scope. It must say so. */
#ifndef RELEVI_REPORT_OUTSIDE_H
#define RELEVI_REPORT_OUTSIDE_H

#include "common/crypto/digest_map.h"
#include "verifier/timeline/event.h"

typedef struct {
    uint64_t sequence;
    unsigned kinds; /* a bit for each exception_kind_t */
} flawed_t;

/* Starts as {0}. */
typedef struct {
    digest_map_t decisions; /* contentHash -> flawed_t, for those that were left out */
    uint64_t resting;       /* packets of the report that rest on one of them */
    flawed_t found;         /* the first such decision, and the kinds of all */
} outside_t;

/* Give each event to one of these two: the first if the report leaves it out. */
MUST_CHECK status_t outside_leave(outside_t *outside, const event_t *event, fault_t *fault);
void outside_follow(outside_t *outside, const event_t *event);
void outside_free(outside_t *outside);

MUST_CHECK status_t outside_note_decisions(json_t *head, const outside_t *outside, fault_t *fault);
/* `view` is the state when the period began; `environment` may be NULL. */
MUST_CHECK status_t outside_note_drift(json_t *head, const json_t *view, const char *environment,
                                       fault_t *fault);

#endif
