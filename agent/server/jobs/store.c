/* One tenant's jobs, and the parts of their results. */
#include "agent/server/jobs/jobs.h"

#include "agent/ledger/tables.h"
#include "common/base/timestamp.h"
#include "common/json/jcs.h"

#define UNFINISHED "status IN ('" JOB_PENDING "', '" JOB_RUNNING "')"

enum {
    MOST_UNFINISHED = 20
};

static status_t check_room(ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT count(*) FROM jobs WHERE tenant = $1 AND " UNFINISHED;
    int64_t count = 0;

    TRY(ledger_run(ledger,
                   &(statement_t){sql, VALUES(tables_tenant(ledger)), row_keep_integer, &count},
                   fault));
    if (count >= MOST_UNFINISHED)
        return fault_refuse(fault, CODE_TOO_MANY, "%d jobs are waiting already; try again later",
                            MOST_UNFINISHED);
    return STATUS_OK;
}

status_t job_add(json_t **job, ledger_t *ledger, const char *kind, const json_t *request,
                 const json_t *token, fault_t *fault)
{
    static const char sql[] = "INSERT INTO jobs (id, tenant, kind, status, created_ms, alive_ms, "
                              "body) VALUES ($1, $2, $3, '" JOB_PENDING "', $4, $4, $5)";
    SCOPED(buffer_free) buffer_t body = {0};
    int64_t now = timestamp_now();
    uuid_text_t id;

    TRY(check_room(ledger, fault));
    TRY(uuid_random(&id, fault));
    TRY(doc_pack(job, fault, "{ss ss ss ss sO sO sf}", "id", id.text, "kind", kind, "status",
                 JOB_PENDING, "createdAt", timestamp_format(now).text, "request", request,
                 "requestedBy", doc_get(token, "name"), "partCount", 0.0));
    TRY(jcs_write(&body, *job, fault));
    return ledger_run(
        ledger,
        &(statement_t){sql, VALUES(value_text(id.text), tables_tenant(ledger), value_text(kind),
                                   value_integer(now), value_text(body.data))},
        fault);
}

/* A job whose server is gone was failed by its column alone, and has no error of its own. */
static status_t add_job(void *context, const value_t *columns, fault_t *fault)
{
    json_auto_t *job = NULL;

    TRY(doc_parse(&job, columns[0].bytes, fault));
    TRY(doc_set(job, "status", doc_string(columns[1].bytes.data), fault));
    if (doc_text_is(job, "status", JOB_FAILED) && !doc_has(job, "error"))
        TRY(doc_set(job, "error",
                    json_pack("{ss ss}", "code", CODE_INTERRUPTED, "message", JOB_INTERRUPTED),
                    fault));
    return doc_push(context, TAKE(job), fault);
}

status_t job_find(json_t **job, ledger_t *ledger, const char *kind, const char *id, fault_t *fault)
{
    static const char sql[] =
        "SELECT body, status FROM jobs WHERE id = $1 AND tenant = $2 AND kind = $3";
    json_auto_t *found = json_array();

    TRY(ledger_run(ledger,
                   &(statement_t){sql,
                                  VALUES(value_text(id), tables_tenant(ledger), value_text(kind)),
                                  add_job, found},
                   fault));
    if ((*job = json_incref(json_array_get(found, 0))) == NULL)
        return fault_missing(fault, "there is no %s job %s; jobs are kept for a week", kind, id);
    return STATUS_OK;
}

status_t job_list(json_t **jobs, ledger_t *ledger, const char *kind, uint64_t limit,
                  uint64_t offset, fault_t *fault)
{
    static const char sql[] = "SELECT body, status FROM jobs WHERE tenant = $1 AND kind = $2 "
                              "ORDER BY created_ms DESC, id LIMIT $3 OFFSET $4";

    TRY(doc_pack(jobs, fault, "[]"));
    return ledger_run(
        ledger,
        &(statement_t){sql,
                       VALUES(tables_tenant(ledger), value_text(kind),
                              value_integer((int64_t)limit), value_integer((int64_t)offset)),
                       add_job, *jobs},
        fault);
}

status_t job_save(ledger_t *ledger, const json_t *job, fault_t *fault)
{
    static const char sql[] = "UPDATE jobs SET status = $2, body = $3, alive_ms = $4 "
                              "WHERE id = $1 AND status = '" JOB_RUNNING "' RETURNING 1";
    SCOPED(buffer_free) buffer_t body = {0};
    int64_t saved = 0;

    TRY(jcs_write(&body, job, fault));
    TRY(ledger_run(
        ledger,
        &(statement_t){sql,
                       VALUES(value_text(doc_text(job, "id")), value_text(doc_text(job, "status")),
                              value_text(body.data), value_integer(timestamp_now())),
                       row_keep_integer, &saved},
        fault));
    return saved != 0 ? STATUS_OK : fault_refuse(fault, CODE_INTERRUPTED, "the job was given up");
}

status_t job_put_part(ledger_t *ledger, const json_t *job, uint64_t part, span_t bytes,
                      fault_t *fault)
{
    static const char sql[] = "INSERT INTO job_parts (job, part, body) VALUES ($1, $2, $3)";

    return ledger_run(
        ledger,
        &(statement_t){sql, VALUES(value_text(doc_text(job, "id")), value_integer((int64_t)part),
                                   value_bytes(bytes.data, bytes.size))},
        fault);
}

status_t job_each_part(ledger_t *ledger, const json_t *job, uint64_t first, uint64_t count,
                       status_t (*visit)(void *context, const value_t *columns, fault_t *fault),
                       void *context, fault_t *fault)
{
    static const char sql[] =
        "SELECT body FROM job_parts WHERE job = $1 AND part >= $2 AND part < $3 ORDER BY part";

    return ledger_run(
        ledger,
        &(statement_t){sql,
                       VALUES(value_text(doc_text(job, "id")), value_integer((int64_t)first),
                              value_integer((int64_t)(first + count))),
                       visit, context},
        fault);
}
