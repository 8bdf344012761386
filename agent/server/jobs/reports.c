/* Audit reports as jobs. */
#include "agent/server/jobs/jobs.h"

#include "agent/server/handlers.h"
#include "common/base/limits.h"
#include "verifier/report/report.h"

static const shape_t scope_shape[] = {CALL_SCOPE, {"releaseId", SHAPE_TEXT, SHAPE_OPTIONAL}, {0}};

static const shape_t switches_shape[] = {
    {"includeDecisionDetails", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"includeApproverDetails", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"includeLogs", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"includeArtifacts", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {0},
};

static const shape_t start_shape[] = {
    {"type", SHAPE_TEXT, 0, NULL, report_type_names},
    {"format", SHAPE_TEXT, SHAPE_OPTIONAL, NULL, report_format_names},
    {"scope", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_CLOSED, scope_shape},
    {"options", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_CLOSED, switches_shape},
    {0},
};

static status_t read_request(report_options_t *options, report_format_t *format,
                             const json_t *request, fault_t *fault)
{
    const report_texts_t texts = {
        .type = doc_text(request, "type"),
        .release = doc_text(request, "scope.release"),
        .environment = doc_text(request, "scope.environment"),
        .from = doc_text(request, "scope.from"),
        .to = doc_text(request, "scope.to"),
        .switches = {json_is_true(doc_get(request, "options.includeDecisionDetails")),
                     json_is_true(doc_get(request, "options.includeApproverDetails")),
                     json_is_true(doc_get(request, "options.includeLogs")),
                     json_is_true(doc_get(request, "options.includeArtifacts"))},
    };

    TRY(report_options_read(options, &texts, fault));
    return report_format_read(format, doc_text_or(request, "format", ""), fault);
}

/* A report on invalid evidence is still a report: it says so first. */
status_t report_job_run(task_t *task, const source_t *source, const check_options_t *checks,
                        fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *document = NULL;
    report_options_t options = {0};
    report_format_t format;

    TRY(read_request(&options, &format, doc_get(task->job, "request"), fault));
    options.id = doc_text(task->job, "id");
    options.generated_by = doc_text(task->job, "requestedBy");
    options.on_progress = task_progress;
    options.context = task;
    TRY(report_build(&document, &verdict, source, checks, &options, fault));
    TRY(report_render(&bytes, document, format, fault));
    TRY(doc_set(task->job, "result", json_pack("{sb}", "valid", verdict_is_valid(&verdict)),
                fault));
    return task_add_part(task, &bytes, fault);
}

static status_t describe(json_t **description, const json_t *job, fault_t *fault)
{
    const char *id = doc_text_or(job, "id", "");
    bool is_done = doc_text_is(job, "status", JOB_COMPLETED);
    bool has_failed = doc_text_is(job, "status", JOB_FAILED);

    return doc_pack(
        description, fault, "{ss ss so sO? sO? sO? sO? sO? sO? sO? sO?}", "reportId", id, "status",
        is_done || has_failed ? doc_text(job, "status") : "generating", "downloadUrl",
        is_done ? json_sprintf(API_ROOT "audit-reports/%s/download", id) : json_null(), "valid",
        is_done ? doc_get(job, "result.valid") : NULL, "type", doc_get(job, "request.type"),
        "format", doc_get(job, "request.format"), "scope", doc_get(job, "request.scope"),
        "requestedBy", doc_get(job, "requestedBy"), "createdAt", doc_get(job, "createdAt"),
        "completedAt", doc_get(job, "completedAt"), "error", doc_get(job, "error"));
}

/* Reports go by names. */
static status_t name_release(json_t *scope, ledger_t *ledger, fault_t *fault)
{
    SCOPED(record_free) record_t newest = {0};

    if (!doc_has(scope, "releaseId"))
        return STATUS_OK;
    if (doc_has(scope, "release"))
        return fault_input(fault, "give scope.release or scope.releaseId, not both");
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(find_release(&newest, ledger, doc_text(scope, "releaseId"), ledger_find, fault));
    return doc_set(scope, "release", doc_string(doc_text(newest.content, "release.name")), fault);
}

static status_t start(exchange_t *exchange, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    json_auto_t *request = NULL;
    json_auto_t *job = NULL;
    report_format_t format;

    TRY(name_release(doc_get(fields, "scope"), exchange->signer->ledger, fault));
    TRY(doc_pack(&request, fault, "{sO ss sO* sO*}", "type", doc_get(fields, "type"), "format",
                 doc_text_or(fields, "format", "json"), "scope", doc_get(fields, "scope"),
                 "options", doc_get(fields, "options")));
    TRY(read_request(&(report_options_t){0}, &format, request, fault));
    TRY(jobs_submit(&job, exchange, JOB_REPORT, request, fault));
    return describe(&exchange->reply.json, job, fault);
}

static status_t show(exchange_t *exchange, fault_t *fault)
{
    json_auto_t *job = NULL;

    TRY(jobs_find(&job, exchange, JOB_REPORT, fault));
    return describe(&exchange->reply.json, job, fault);
}

static status_t list(exchange_t *exchange, fault_t *fault)
{
    return jobs_list(&exchange->reply.json, exchange, JOB_REPORT, describe, fault);
}

static status_t download(exchange_t *exchange, fault_t *fault)
{
    reply_t *reply = &exchange->reply;
    json_auto_t *job = NULL;
    report_options_t options = {0};
    report_format_t format;

    TRY(jobs_find(&job, exchange, JOB_REPORT, fault));
    if (!doc_text_is(job, "status", JOB_COMPLETED))
        return fault_refuse(fault, CODE_NOT_READY, "the report %s",
                            doc_text_is(job, "status", JOB_FAILED) ? "failed" : "is not ready yet");
    TRY(read_request(&options, &format, doc_get(job, "request"), fault));
    reply->type = report_media_type(format);
    buffer_printf(&reply->file_name, "%s.%s", report_type_names[options.type],
                  report_format_names[format]);
    return job_each_part(exchange->signer->ledger, job, 0, 1, row_append_bytes, &reply->bytes,
                         fault);
}

const route_t report_routes[] = {
    {ROUTE_CALL("POST", "audit-reports", start_shape), ROLES_READ, start, .body_limit = 64 * KIB},
    {ROUTE_CALL("GET", "audit-reports", route_page_shape), ROLES_READ, list},
    {ROUTE_CALL("GET", "audit-reports/{id}", route_id_shape), ROLES_READ, show},
    {ROUTE_CALL("GET", "audit-reports/{id}/download", route_id_shape), ROLES_READ, download},
    {0},
};
