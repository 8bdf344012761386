/* Runs one job, and keeps the store told of how far it has come. */
#include "agent/server/jobs/jobs.h"

#include "agent/ledger/tables.h"
#include "common/base/limits.h"
#include "common/base/timestamp.h"

#define MOST_PENDING_BYTES (2 * MIB)
#define MOST_RESULT_BYTES (1024 * MIB)

enum {
    SAVE_EVERY_MS = 250
};

static void drop_parts(task_t *task)
{
    for (size_t i = 0; i < BUFFER_COUNT(&task->parts, buffer_t); i++)
        buffer_free(&BUFFER_ITEMS(&task->parts, buffer_t)[i]);
    buffer_free(&task->parts);
    task->pending_bytes = 0;
}

/* The count and the parts are stored together, so a reader never looks for one that is missing. */
static status_t save(task_t *task, fault_t *fault)
{
    const buffer_t *parts = BUFFER_ITEMS(&task->parts, buffer_t);
    size_t count = BUFFER_COUNT(&task->parts, buffer_t);

    TRY(doc_set(task->job, "progress",
                json_pack("{ss so so}", "phase", task->progress.verified ? "building" : "verifying",
                          "done", doc_number(task->progress.done), "total",
                          task->progress.verified ? doc_number(task->progress.total) : json_null()),
                fault));
    TRY(doc_set(task->job, "partCount", doc_number(task->stored_count + count), fault));
    TRY(tables_begin_shared(task->store, TRANSACTION_WRITE, fault));
    TRY(job_save(task->store, task->job, fault));
    for (size_t i = 0; i < count; i++)
        TRY(job_put_part(task->store, task->job, task->stored_count + i, buffer_span(&parts[i]),
                         fault));
    TRY(tables_commit(task->store, fault));
    drop_parts(task);
    task->stored_count += count;
    task->saved_ms = timestamp_steady();
    return STATUS_OK;
}

status_t task_progress(void *context, const progress_t *progress, fault_t *fault)
{
    task_t *task = context;

    task->progress = *progress;
    if (task->server->is_stopping)
        return fault_refuse(fault, CODE_INTERRUPTED, JOB_INTERRUPTED);
    if (timestamp_steady() - task->saved_ms < SAVE_EVERY_MS &&
        task->pending_bytes < MOST_PENDING_BYTES)
        return STATUS_OK;
    return save(task, fault);
}

status_t task_add_part(task_t *task, buffer_t *bytes, fault_t *fault)
{
    task->pending_bytes += bytes->size;
    if ((task->total_bytes += bytes->size) > MOST_RESULT_BYTES)
        return fault_input(fault, "the result passes the limit of %zu MiB; narrow it",
                           MOST_RESULT_BYTES / MIB);
    buffer_append(&task->parts, bytes, sizeof(*bytes));
    TRY(buffer_check(&task->parts, fault));
    *bytes = (buffer_t){0};
    return STATUS_OK;
}

static status_t work(task_t *task, const char *tenant_id, fault_t *fault)
{
    SCOPED(ledger_close) ledger_t *evidence = NULL;

    if (ledger_open(&evidence, task->server->settings->ledger, false, fault) != STATUS_OK ||
        ledger_select_tenant(evidence, tenant_id, fault) != STATUS_OK ||
        ledger_begin_unchecked(evidence, fault) != STATUS_OK)
        return fault_failed(fault, "%s", fault->message);
    source_t source = ledger_source(evidence);
    const check_options_t checks = {CHECK_LEDGER, .trust_own_keys = true};
    return doc_text_is(task->job, "kind", JOB_REPORT)
               ? report_job_run(task, &source, &checks, fault)
               : timeline_job_run(task, &source, &checks, fault);
}

static status_t note_failure(task_t *task, const fault_t *failure, fault_t *fault)
{
    const char *id = doc_text(task->job, "id");
    bool is_ours = failure->status == STATUS_FAILED;

    drop_parts(task);
    if (is_ours)
        server_log(task->server->settings, "error %s: %s", id, failure->message);
    return doc_set(task->job, "error", fault_for_client(failure, id), fault);
}

static status_t conclude(task_t *task, const fault_t *failure, fault_t *fault)
{
    if (failure != NULL)
        TRY(note_failure(task, failure, fault));
    TRY(doc_set(task->job, "status", json_string(failure != NULL ? JOB_FAILED : JOB_COMPLETED),
                fault));
    TRY(doc_set(task->job, "completedAt", json_string(timestamp_format(timestamp_now()).text),
                fault));
    return save(task, fault);
}

status_t task_run(task_t *task, const char *tenant_id, fault_t *fault)
{
    fault_t failure;
    bool is_done = work(task, tenant_id, &failure) == STATUS_OK;
    status_t status = conclude(task, is_done ? NULL : &failure, fault);

    drop_parts(task);
    return status;
}
