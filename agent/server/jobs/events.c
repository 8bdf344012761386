/* A timeline job as server-sent events. They are read from the store, whichever server runs it. */
#include "agent/server/jobs/jobs.h"

#include "agent/ledger/tables.h"
#include "common/json/jcs.h"

enum {
    SNAPSHOTS_AT_ONCE = 100,
    POLL_MS = 100,
    CONFIRM_EVERY_MS = 2000,
};

typedef struct {
    server_t *server;
    token_entry_t token;
    json_t *job; /* as it was last told of */
    buffer_t *out;
    uint64_t next_snapshot;
    int64_t confirmed_ms;
    bool has_started;
    bool has_ended;
} follower_t;

static status_t send_event(buffer_t *out, const char *name, const json_t *job, fault_t *fault)
{
    json_auto_t *description = NULL;

    TRY(timeline_job_describe(&description, job, fault));
    buffer_printf(out, "event: replay.%s\ndata: ", name);
    TRY(jcs_write_line(out, description, fault));
    buffer_append_text(out, "\n\n");
    return buffer_check(out, fault);
}

static status_t send_snapshot(void *context, const value_t *columns, fault_t *fault)
{
    follower_t *follower = context;

    follower->next_snapshot++;
    buffer_append_text(follower->out, "event: replay.snapshot\ndata: ");
    buffer_append_span(follower->out, columns[0].bytes);
    buffer_append_text(follower->out, "\n\n");
    return buffer_check(follower->out, fault);
}

static status_t send_news(follower_t *follower, ledger_t *ledger, const json_t *job, fault_t *fault)
{
    bool is_over =
        doc_text_is(job, "status", JOB_COMPLETED) || doc_text_is(job, "status", JOB_FAILED);
    uint64_t first = follower->next_snapshot;

    if (!follower->has_started)
        TRY(send_event(follower->out, "started", job, fault));
    if (doc_has(job, "progress") &&
        (!follower->has_started ||
         !doc_equal(doc_get(job, "progress"), doc_get(follower->job, "progress"))))
        TRY(send_event(follower->out, "progress", job, fault));
    follower->has_started = true;
    TRY(job_each_part(ledger, job, first, SNAPSHOTS_AT_ONCE, send_snapshot, follower, fault));
    follower->has_ended = is_over && follower->next_snapshot - first < SNAPSHOTS_AT_ONCE;
    return follower->has_ended ? send_event(follower->out, doc_text(job, "status"), job, fault)
                               : STATUS_OK;
}

static status_t look(follower_t *follower, fault_t *fault)
{
    SCOPED(pool_return) worker_t *worker = NULL;
    json_auto_t *job = NULL;

    if (timestamp_steady() - follower->confirmed_ms > CONFIRM_EVERY_MS) {
        TRY(access_confirm(follower->server, &follower->token, fault));
        follower->confirmed_ms = timestamp_steady();
    }
    TRY(pool_lend(&worker, &follower->server->pool, buffer_text(&follower->token.tenant_id), false,
                  fault));
    TRY(tables_begin(worker->signer.ledger, TRANSACTION_READ, fault));
    TRY(job_find(&job, worker->signer.ledger, JOB_TIMELINE, doc_text(follower->job, "id"), fault));
    TRY(send_news(follower, worker->signer.ledger, job, fault));
    json_decref(follower->job);
    follower->job = TAKE(job);
    return STATUS_OK;
}

/* With no news, a comment keeps the connection from being taken for idle. */
static status_t next(void *context, buffer_t *out, fault_t *fault)
{
    follower_t *follower = context;
    int64_t end_ms = timestamp_steady() + follower->server->settings->idle_ms / 3;

    follower->out = out;
    for (bool is_first = true; !follower->has_ended && out->size == 0; is_first = false) {
        if (follower->server->is_stopping)
            return fault_failed(fault, "the server is stopping");
        clock_sleep_ms(is_first ? 0 : POLL_MS);
        TRY(look(follower, fault));
        if (out->size == 0 && timestamp_steady() > end_ms)
            buffer_append_text(out, ":\n\n");
        TRY(buffer_check(out, fault));
    }
    return STATUS_OK;
}

static void follower_free(void *context)
{
    follower_t *follower = context;

    token_entry_free(&follower->token);
    json_decref(follower->job);
    free(follower);
}

status_t serve_timeline_events(exchange_t *exchange, fault_t *fault)
{
    json_auto_t *job = NULL;

    TRY(jobs_find(&job, exchange, JOB_TIMELINE, fault));
    follower_t *follower = malloc(sizeof(*follower));
    if (follower == NULL)
        return fault_memory(fault);
    *follower = (follower_t){
        exchange->server, {exchange->token.hash}, TAKE(job), .confirmed_ms = timestamp_steady()};
    exchange->reply.stream = (reply_stream_t){follower, next, follower_free};
    exchange->reply.type = "text/event-stream";
    buffer_append_span(&follower->token.tenant_id, buffer_span(&exchange->token.tenant_id));
    return buffer_check(&follower->token.tenant_id, fault);
}
