#include "agent/signer/collect/collect.h"

#include "common/base/text.h"

static const struct {
    const char *flag;
    const char *field;
} copied[] = {
    {"release", "release"},
    {"env", "environment"},
    {"status", "status"},
    {"override", "override"},
    {"run-id", "workflowRunId"},
    {"job-id", "deploymentJobId"},
    {"promotion", "promotionId"},
    {"idempotency-key", "idempotencyKey"},
    {"other-release", "otherRelease"},
};

const char *inputs_text(const json_t *inputs, const char *flag)
{
    return doc_as_text(json_array_get(json_object_get(inputs, flag), 0));
}

static status_t collect_targets(json_t *fields, const json_t *inputs, fault_t *fault)
{
    json_t *targets = doc_get(fields, "targets");

    DOC_EACH (name, json_object_get(inputs, "target")) {
        TRY(text_check_name(doc_as_text(name), "target name", fault));
        if (doc_find(targets, "name", doc_as_text(name)) == NULL)
            TRY(doc_push(targets, json_pack("{sO ss}", "name", name, "type", "host"), fault));
    }
    return STATUS_OK;
}

static status_t collect_traffic(json_t *fields, const char *text, fault_t *fault)
{
    json_auto_t *share = NULL;

    if (text == NULL)
        return STATUS_OK;
    span_t number = {text, strlen(text) - (text[0] != '\0' && text[strlen(text) - 1] == '%')};
    if (doc_parse(&share, number, fault) != STATUS_OK || !json_is_number(share) ||
        json_number_value(share) < 0 || json_number_value(share) > 100)
        return fault_input(fault, "--traffic %s: give a percentage from 0 to 100", text);
    return doc_set(fields, "trafficPercent", TAKE(share), fault);
}

status_t collect_past_time(timestamp_text_t *time, const char *text, fault_t *fault)
{
    written_time_t written;

    TRY(timestamp_parse_written(&written, text, fault));
    if (written_time_first(&written) > timestamp_now() + MINUTE_MS)
        return fault_input(fault, "%s is in the future; without an offset it is UTC", text);
    *time = timestamp_format(written_time_first(&written));
    return STATUS_OK;
}

static status_t collect_start(json_t *fields, const char *text, fault_t *fault)
{
    timestamp_text_t time;

    if (text == NULL)
        return STATUS_OK;
    TRY_AT(collect_past_time(&time, text, fault), fault, "--started-at");
    return doc_set(fields, "startedAt", json_string(time.text), fault);
}

static status_t collect_details(json_t *fields, const json_t *inputs, fault_t *fault)
{
    const char *status = inputs_text(inputs, "status");

    if (status != NULL &&
        !text_is_one_of(status, (const char *const[]){"succeeded", "failed", NULL}))
        return fault_input(fault, "--status %s: give succeeded or failed", status);
    for (size_t i = 0; i < COUNT_OF(copied); i++) {
        const char *text = inputs_text(inputs, copied[i].flag);

        if (text != NULL && text_valid_length(span_of(text)) != strlen(text))
            return fault_input(fault, "--%s is not UTF-8", copied[i].flag);
        if (text != NULL)
            TRY(doc_set(fields, copied[i].field, json_string(text), fault));
    }
    TRY(collect_targets(fields, inputs, fault));
    TRY(collect_traffic(fields, inputs_text(inputs, "traffic"), fault));
    return collect_start(fields, inputs_text(inputs, "started-at"), fault);
}

/* Comes first, so that flags overwrite what it sets. */
static status_t collect_pipeline(collecting_t *collecting, fault_t *fault)
{
    json_t *fields = collecting->request->fields;
    pipeline_t *pipeline = &collecting->pipeline;

    if (collecting->purpose == COLLECT_REPORTS || inputs_text(collecting->inputs, "no-ci") != NULL)
        return STATUS_OK;
    TRY(pipeline_detect(pipeline, fault));
    if (pipeline->run_id != NULL)
        TRY(doc_set(fields, "workflowRunId", json_string(pipeline->run_id), fault));
    if (pipeline->job_id != NULL)
        TRY(doc_set(fields, "deploymentJobId", json_string(pipeline->job_id), fault));
    return STATUS_OK;
}

static void collecting_free(collecting_t *collecting)
{
    pipeline_free(&collecting->pipeline);
    json_decrefp(&collecting->attached_paths);
    secrets_free(&collecting->secrets);
}

status_t collect_request(request_t *request, size_t *masked, const json_t *inputs,
                         collect_purpose_t purpose, const char *ledger_folder, fault_t *fault)
{
    SCOPED(collecting_free) collecting_t collecting = {request, inputs, purpose, ledger_folder};

    collecting.used_standard_input = text_equal(inputs_text(inputs, "request"), "-");
    TRY(doc_pack(&collecting.attached_paths, fault, "{}"));
    TRY(request_init(request, fault));
    TRY(secrets_learn(&collecting.secrets, environ, fault));
    TRY(collect_pipeline(&collecting, fault));
    TRY(collect_details(request->fields, inputs, fault));
    TRY(collect_people(&collecting, fault));
    TRY(collect_facts(&collecting, fault));
    TRY(collect_attachments(&collecting, fault));
    TRY(collect_components(&collecting, fault));
    TRY(collect_source(&collecting, fault));
    *masked = collecting.masked;
    return screen_outgoing(request->fields, fault);
}
