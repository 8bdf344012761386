/* The jobs of all tenants, as the servers on one store share them. */
#include "agent/server/jobs/jobs.h"

#include "agent/ledger/tables.h"
#include "common/base/timestamp.h"

/* A server says that its jobs are alive far more often than this; it also absorbs clocks' skew. */
#define SILENT_MS (30 * INT64_C(1000))
#define KEPT_MS (7 * DAY_MS)

#define ABANDONED(since) "status = '" JOB_RUNNING "' AND alive_ms < " since
/* Past its week, or behind a hundred newer ones of its kind. */
#define OLD                                                                                        \
    "status <> '" JOB_RUNNING "' AND (created_ms < $1 OR 100 <= (SELECT count(*) FROM jobs newer " \
    "WHERE newer.tenant = jobs.tenant AND newer.kind = jobs.kind "                                 \
    "AND newer.created_ms > jobs.created_ms))"

typedef struct {
    buffer_t id;
    buffer_t *tenant_id;
} waiting_t;

static void waiting_free(waiting_t *waiting)
{
    buffer_free(&waiting->id);
}

static status_t keep_waiting(void *context, const value_t *columns, fault_t *fault)
{
    waiting_t *waiting = context;

    TRY(row_append_bytes(&waiting->id, &columns[0], fault));
    return row_append_bytes(waiting->tenant_id, &columns[1], fault);
}

static status_t keep_job(void *context, const value_t *columns, fault_t *fault)
{
    json_t **job = context;

    TRY(doc_parse(job, columns[0].bytes, fault));
    return doc_set(*job, "status", json_string(JOB_RUNNING), fault);
}

/* It looks before it writes, so that an idle server never holds up a writer. */
status_t queue_claim(json_t **job, buffer_t *tenant_id, ledger_t *ledger, bool with_timelines,
                     fault_t *fault)
{
    static const char oldest[] =
        "SELECT jobs.id, tenants.id FROM jobs JOIN tenants USING (tenant) WHERE status = "
        "'" JOB_PENDING "' AND kind IN ('" JOB_REPORT "', $1) ORDER BY created_ms LIMIT 1";
    static const char claim[] = "UPDATE jobs SET status = '" JOB_RUNNING "', alive_ms = $2 "
                                "WHERE id = $1 AND status = '" JOB_PENDING "' RETURNING body";
    SCOPED(waiting_free) waiting_t waiting = {.tenant_id = tenant_id};

    TRY(tables_begin_shared(ledger, TRANSACTION_READ, fault));
    TRY(ledger_run(ledger,
                   &(statement_t){oldest, VALUES(value_text(with_timelines ? JOB_TIMELINE : "")),
                                  keep_waiting, &waiting},
                   fault));
    if (waiting.id.size == 0)
        return STATUS_OK;
    TRY(tables_begin_shared(ledger, TRANSACTION_WRITE, fault));
    TRY(ledger_run(
        ledger,
        &(statement_t){claim, VALUES(value_text(waiting.id.data), value_integer(timestamp_now())),
                       keep_job, job},
        fault));
    return tables_commit(ledger, fault);
}

static status_t keep_alive(ledger_t *ledger, json_t *running, fault_t *fault)
{
    static const char sql[] = "UPDATE jobs SET alive_ms = $2 WHERE id = $1";

    DOC_EACH (id, running)
        TRY(ledger_run(ledger,
                       &(statement_t){sql, VALUES(value_text(doc_as_text(id)),
                                                  value_integer(timestamp_now()))},
                       fault));
    return STATUS_OK;
}

static status_t drop_job(void *context, const value_t *columns, fault_t *fault)
{
    static const char sql[] = "DELETE FROM job_parts WHERE job = $1";

    return ledger_run(context, &(statement_t){sql, columns, 1}, fault);
}

status_t queue_tend(ledger_t *ledger, json_t *running, fault_t *fault)
{
    static const char count[] =
        "SELECT count(*) FROM jobs WHERE (" ABANDONED("$2") ") OR (" OLD ")";
    static const char fail[] = "UPDATE jobs SET status = '" JOB_FAILED "' WHERE " ABANDONED("$1");
    static const char drop[] = "DELETE FROM jobs WHERE " OLD " RETURNING id";
    const value_t times[] = {value_integer(timestamp_now() - KEPT_MS),
                             value_integer(timestamp_now() - SILENT_MS)};
    int64_t due = 0;

    TRY(tables_begin_shared(ledger, TRANSACTION_READ, fault));
    TRY(ledger_run(ledger, &(statement_t){count, times, 2, row_keep_integer, &due}, fault));
    if (due == 0 && json_array_size(running) == 0)
        return STATUS_OK;
    TRY(tables_begin_shared(ledger, TRANSACTION_WRITE, fault));
    TRY(keep_alive(ledger, running, fault));
    TRY(ledger_run(ledger, &(statement_t){fail, &times[1], 1}, fault));
    TRY(ledger_run(ledger, &(statement_t){drop, times, 1, drop_job, ledger}, fault));
    return tables_commit(ledger, fault);
}
