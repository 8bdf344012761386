/* Timelines as jobs. Each part of the result is one snapshot, as JSON on one line. */
#include "agent/server/jobs/jobs.h"

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/json/jcs.h"

static const shape_t filters_shape[] = {
    {"startDate", SHAPE_TEXT, SHAPE_MAYBE},   {"endDate", SHAPE_TEXT, SHAPE_MAYBE},
    {"eventType", SHAPE_TEXT, SHAPE_MAYBE},   {"severity", SHAPE_TEXT, SHAPE_MAYBE},
    {"entity", SHAPE_TEXT, SHAPE_MAYBE},      {"release", SHAPE_TEXT, SHAPE_MAYBE},
    {"environment", SHAPE_TEXT, SHAPE_MAYBE}, {0},
};

static const shape_t start_shape[] = {
    {"filters", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_CLOSED, filters_shape},
    {0},
};

static const shape_t snapshot_shape[] = {{"id", SHAPE_TEXT}, {"index", SHAPE_TEXT}, {0}};

static status_t read_filters(timeline_filters_t *filters, const json_t *given, fault_t *fault)
{
    const timeline_texts_t texts = {
        doc_text(given, "startDate"),   doc_text(given, "endDate"), doc_text(given, "eventType"),
        doc_text(given, "severity"),    doc_text(given, "entity"),  doc_text(given, "release"),
        doc_text(given, "environment"),
    };

    return timeline_filters_read(filters, &texts, fault);
}

static status_t keep_head(void *context, json_t *head, fault_t *fault)
{
    return doc_set(((task_t *)context)->job, "result", json_incref(head), fault);
}

static status_t keep_snapshot(void *context, json_t *snapshot, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    TRY(jcs_write_line(&line, snapshot, fault));
    return task_add_part(context, &line, fault);
}

status_t timeline_job_run(task_t *task, const source_t *source, const check_options_t *checks,
                          fault_t *fault)
{
    const timeline_listener_t listener = {task, task_progress, keep_head, keep_snapshot};
    SCOPED(verdict_free) verdict_t verdict = {0};
    timeline_filters_t filters = {0};

    TRY(read_filters(&filters, doc_get(task->job, "request"), fault));
    TRY(timeline_run(&verdict, source, checks, &filters, &listener, fault));
    return verdict_require_valid(&verdict, fault);
}

status_t timeline_job_describe(json_t **description, const json_t *job, fault_t *fault)
{
    return doc_pack(description, fault, "{sO sO sO sO? sO sO? sO? sO? sO? sO?}", "id",
                    doc_get(job, "id"), "status", doc_get(job, "status"), "filters",
                    doc_get(job, "request"), "progress", doc_get(job, "progress"), "snapshotCount",
                    doc_get(job, "partCount"), "evidence", doc_get(job, "result"), "requestedBy",
                    doc_get(job, "requestedBy"), "createdAt", doc_get(job, "createdAt"),
                    "completedAt", doc_get(job, "completedAt"), "error", doc_get(job, "error"));
}

/* Takes `data` over. */
static status_t succeed(exchange_t *exchange, json_t *data, fault_t *fault)
{
    return doc_pack(&exchange->reply.json, fault, "{sb so}", "success", true, "data", data);
}

static status_t reply_job(exchange_t *exchange, const json_t *job, fault_t *fault)
{
    json_t *description = NULL;

    TRY(timeline_job_describe(&description, job, fault));
    return succeed(exchange, description, fault);
}

static status_t start(exchange_t *exchange, fault_t *fault)
{
    json_t *given = doc_get(exchange->request.fields, "filters");
    json_auto_t *filters = given != NULL ? json_incref(given) : json_object();
    json_auto_t *job = NULL;

    TRY(read_filters(&(timeline_filters_t){0}, filters, fault));
    TRY(jobs_submit(&job, exchange, JOB_TIMELINE, filters, fault));
    return reply_job(exchange, job, fault);
}

static status_t show(exchange_t *exchange, fault_t *fault)
{
    json_auto_t *job = NULL;

    TRY(jobs_find(&job, exchange, JOB_TIMELINE, fault));
    return reply_job(exchange, job, fault);
}

static status_t list(exchange_t *exchange, fault_t *fault)
{
    json_auto_t *jobs = NULL;

    TRY(jobs_list(&jobs, exchange, JOB_TIMELINE, timeline_job_describe, fault));
    return succeed(exchange, TAKE(jobs), fault);
}

static status_t parse_part(void *context, const value_t *columns, fault_t *fault)
{
    return doc_parse(context, columns[0].bytes, fault);
}

static status_t show_snapshot(exchange_t *exchange, fault_t *fault)
{
    const char *given = doc_text(exchange->request.fields, "index");
    json_auto_t *job = NULL;
    json_auto_t *snapshot = NULL;
    uint64_t index;

    TRY(jobs_find(&job, exchange, JOB_TIMELINE, fault));
    if (!text_to_count(&index, given))
        return fault_input(fault, "a snapshot's index is a whole number, from 0");
    TRY(job_each_part(exchange->signer->ledger, job, index, 1, parse_part, &snapshot, fault));
    if (snapshot == NULL)
        return fault_missing(fault, "the job has no snapshot %s; it is %s", given,
                             doc_text(job, "status"));
    return succeed(exchange, TAKE(snapshot), fault);
}

/* clang-format off */
const route_t timeline_routes[] = {
    {ROUTE_CALL("POST", "audit/replay", start_shape), ROLES_MANAGE, start, NULL, ROUTE_TIMELINE, 64 * KIB},
    {ROUTE_CALL("GET", "audit/replays", route_page_shape), ROLES_READ, list, NULL, ROUTE_TIMELINE},
    {ROUTE_CALL("GET", "audit/replay/{id}", route_id_shape), ROLES_READ, show, NULL, ROUTE_TIMELINE},
    {ROUTE_CALL("GET", "audit/replay/{id}/snapshots/{index}", snapshot_shape), ROLES_READ,
     show_snapshot, NULL, ROUTE_TIMELINE},
    {ROUTE_CALL("GET", "audit/replay/{id}/stream", route_id_shape), ROLES_READ,
     serve_timeline_events, NULL, ROUTE_TIMELINE},
    {0},
};
/* clang-format on */
