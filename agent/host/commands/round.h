/* One round of `watch`: a check, then the log, the metrics, the webhook and the server. */
#ifndef RELEVI_HOST_ROUND_H
#define RELEVI_HOST_ROUND_H

#include <stdatomic.h>

#include "agent/host/report.h"

/* The last state that a listener was told. */
typedef struct {
    const char *status; /* a literal; NULL before the first */
    digest_t state;
} told_t;

/* All that outlives a round. Starts as {0}, in memory that the processes share. */
typedef struct {
    atomic_bool has_checked; /* this round has its report */
    atomic_bool has_told;    /* and only the server is left to hear it */
    int64_t interval_ms;     /* until the next round; 0 if there may be none */
    fault_t asked;           /* how the look for a newer deployment went */
    status_t status;
    told_t log;
    told_t webhook;
    bool webhook_is_failing;
    bool metrics_are_failing;
    bool ledger_is_failing;
} watched_t;

/* With a `failure`, reports that in place of a check. False if the log could not be written. */
bool round_run(watched_t *watched, const json_t *settings, const char *failure, int64_t started_ms);
/* For a round that ended while only the server was left to hear it. */
MUST_CHECK status_t round_note_unreported(watched_t *watched, fault_t *fault);
/* Writes one line of the log. `message` may be NULL. */
MUST_CHECK status_t round_log(const char *name, const char *message, fault_t *fault);

#endif
