/*
 * Reports and timelines, made in the background. A job lives in the store, so any server on it may
 * run it or answer for it.
 */
#ifndef RELEVI_SERVER_JOBS_H
#define RELEVI_SERVER_JOBS_H

#include "agent/server/route.h"
#include "verifier/timeline/timeline.h"

#define JOB_REPORT "report"
#define JOB_TIMELINE "timeline"

#define JOB_PENDING "pending"
#define JOB_RUNNING "running"
#define JOB_COMPLETED "completed"
#define JOB_FAILED "failed"

#define CODE_INTERRUPTED "job.interrupted"
#define JOB_INTERRUPTED "the server that ran it stopped; start it again"

/*
 * store.c, inside a transaction of tables.h. A job is {id, kind, status, createdAt, request,
 * requestedBy, partCount} and, as it goes, {progress, completedAt, error, result}.
 */
MUST_CHECK status_t job_add(json_t **job, ledger_t *ledger, const char *kind, const json_t *request,
                            const json_t *token, fault_t *fault);
/* Of the selected tenant. */
MUST_CHECK status_t job_find(json_t **job, ledger_t *ledger, const char *kind, const char *id,
                             fault_t *fault);
/* Newest first. */
MUST_CHECK status_t job_list(json_t **jobs, ledger_t *ledger, const char *kind, uint64_t limit,
                             uint64_t offset, fault_t *fault);
/* Stores its status and body. Refused if it is no longer running. */
MUST_CHECK status_t job_save(ledger_t *ledger, const json_t *job, fault_t *fault);
MUST_CHECK status_t job_put_part(ledger_t *ledger, const json_t *job, uint64_t part, span_t bytes,
                                 fault_t *fault);
/* Visits the parts from `first` on, at most `count` of them, in order. */
MUST_CHECK status_t job_each_part(ledger_t *ledger, const json_t *job, uint64_t first,
                                  uint64_t count,
                                  status_t (*visit)(void *context, const value_t *columns,
                                                    fault_t *fault),
                                  void *context, fault_t *fault);

/* queue.c: each is a transaction, for all tenants. `*job` stays NULL if none waits. */
MUST_CHECK status_t queue_claim(json_t **job, buffer_t *tenant_id, ledger_t *ledger,
                                bool with_timelines, fault_t *fault);
/* Says that the `running` IDs are alive, fails those whose server is gone, and drops old jobs. */
MUST_CHECK status_t queue_tend(ledger_t *ledger, json_t *running, fault_t *fault);

/* A job being run. */
typedef struct {
    server_t *server;
    json_t *job;
    ledger_t *store;
    buffer_t parts; /* of buffer_t: those that are not yet stored */
    uint64_t stored_count;
    progress_t progress;
    size_t pending_bytes;
    size_t total_bytes;
    int64_t saved_ms;
} task_t;

/* task.c. Runs it to its end, and stores how that went. */
MUST_CHECK status_t task_run(task_t *task, const char *tenant_id, fault_t *fault);
/* For a listener whose context is the task. */
MUST_CHECK status_t task_progress(void *context, const progress_t *progress, fault_t *fault);
/* Takes `bytes` over, as the next part of the result. */
MUST_CHECK status_t task_add_part(task_t *task, buffer_t *bytes, fault_t *fault);

/* runner.c */
MUST_CHECK status_t runner_start(struct runner **runner, server_t *server, fault_t *fault);
void runner_wake(struct runner *runner);
void runner_stop(struct runner **runner);

/* requests.c: what the routes of both kinds share. This stores a job, and has it started. */
MUST_CHECK status_t jobs_submit(json_t **job, exchange_t *exchange, const char *kind,
                                const json_t *request, fault_t *fault);
/* The job that the field `id` names, in a read that stays open. */
MUST_CHECK status_t jobs_find(json_t **job, exchange_t *exchange, const char *kind, fault_t *fault);
/* One page of descriptions. */
MUST_CHECK status_t jobs_list(json_t **descriptions, exchange_t *exchange, const char *kind,
                              status_t (*describe)(json_t **description, const json_t *job,
                                                   fault_t *fault),
                              fault_t *fault);

/* reports.c */
extern const route_t report_routes[];
MUST_CHECK status_t report_job_run(task_t *task, const source_t *source,
                                   const check_options_t *checks, fault_t *fault);

/* timelines.c */
extern const route_t timeline_routes[];
MUST_CHECK status_t timeline_job_run(task_t *task, const source_t *source,
                                     const check_options_t *checks, fault_t *fault);
MUST_CHECK status_t timeline_job_describe(json_t **description, const json_t *job, fault_t *fault);

/* events.c */
MUST_CHECK status_t serve_timeline_events(exchange_t *exchange, fault_t *fault);

#endif
