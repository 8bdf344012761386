#include "verifier/report/builder.h"

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/crypto/uuid.h"
#include "verifier/timeline/head.h"

static const char *const titles[] = {
    [REPORT_RELEASE_AUDIT] = "Release audit",
    [REPORT_ENVIRONMENT_AUDIT] = "Environment audit",
    [REPORT_COMPLIANCE_SUMMARY] = "Compliance summary",
    [REPORT_CHANGE_LOG] = "Change log",
    [REPORT_PACKET] = "Evidence packet",
};

static json_t *time_or_null(bool has_time, int64_t ms)
{
    return has_time ? json_string(timestamp_format(ms).text) : json_null();
}

static json_t *compose_scope(const report_options_t *options)
{
    const timeline_filters_t *scope = &options->scope;

    return json_pack("{so so so so so}", "release", doc_string(scope->release), "environment",
                     doc_string(scope->environment), "from",
                     time_or_null(scope->period.has_start, scope->period.start_ms), "to",
                     time_or_null(scope->period.has_end, scope->period.end_ms), "packet",
                     doc_string(options->packet));
}

static json_t *compose_signature_chain(const verdict_t *verdict)
{
    double packets[2] = {0};
    double records[2] = {0};

    for (size_t i = 0; i < verdict_mark_count(verdict); i++) {
        const mark_t *mark = verdict_mark_at(verdict, i);
        bool sound = mark->signature_valid && mark->content_valid && mark->chain_valid;

        records[sound]++;
        packets[sound] += text_is_one_of(verdict_mark_type(verdict, mark), packet_types);
    }
    return json_pack("{sb sf sf sf sf}", "valid", verdict_is_valid(verdict), "verifiedPackets",
                     packets[true], "invalidPackets", packets[false], "verifiedRecords",
                     records[true], "invalidRecords", records[false]);
}

static status_t add_identity(json_t *document, const report_options_t *options, fault_t *fault)
{
    json_auto_t *members = NULL;
    uuid_text_t id;

    TRY(uuid_random(&id, fault));
    TRY(doc_pack(
        &members, fault, "{so ss ss so ss so}", "id",
        doc_string(options->id != NULL ? options->id : id.text), "type",
        options->type == REPORT_PACKET ? "packet" : report_type_names[options->type], "title",
        titles[options->type], "scope", compose_scope(options), "generatedAt",
        timestamp_format(timestamp_now()).text, "generatedBy",
        doc_string(options->generated_by != NULL ? options->generated_by : RELEVI_GENERATOR)));
    return doc_merge(document, members, fault);
}

status_t document_open(json_t **document, const verdict_t *verdict, const report_options_t *options,
                       fault_t *fault)
{
    json_auto_t *summary = NULL;
    json_auto_t *body = NULL;

    TRY(head_compose(document, verdict, fault));
    TRY(add_identity(*document, options, fault));
    TRY(totals_compose_summary(&summary, NULL, fault));
    TRY(doc_pack(&body, fault, "{so sO s[] s[] s[] s[] s[] s[] sn sn s[] sn s[] s[] s[]}",
                 "signatureChain", compose_signature_chain(verdict), "summary", summary,
                 "exceptionCounts", "exceptions", "environments", "releases", "runningAtStart",
                 "runningAtEnd", "record", "particulars", "entries", "flow", "totals", "about",
                 "tables"));
    return doc_merge(*document, body, fault);
}
