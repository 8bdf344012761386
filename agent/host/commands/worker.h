/*
 * Runs each round in a process of its own. The watcher then holds no memory from any check, stops
 * at once, and outlives a check that hangs or is killed.
 */
#ifndef RELEVI_HOST_WORKER_H
#define RELEVI_HOST_WORKER_H

#include <signal.h>

#include "agent/host/commands/round.h"

/* Starts as {0}. */
typedef struct {
    watched_t *watched;
    bool must_stop;   /* SIGTERM or SIGINT came */
    bool must_reload; /* SIGHUP came */
    sigset_t blocked_before;
} worker_t;

/* From here on, those signals arrive only through the functions below. */
MUST_CHECK status_t worker_open(worker_t *worker, fault_t *fault);
/* Runs newer_fetch() for a limited time, and leaves its outcome in `watched->asked`. */
void worker_ask(worker_t *worker, const json_t *settings);
/* A round that fails to finish is reported as such. Fails only if even that cannot be done. */
MUST_CHECK status_t worker_run(worker_t *worker, const json_t *settings, int64_t timeout_ms,
                               fault_t *fault);
/* Returns early for a stop or a reload. */
void worker_rest(worker_t *worker, int64_t ms);
/* Lets those signals act as they did before. */
void worker_release_signals(const worker_t *worker);
void worker_close(worker_t *worker);

#endif
