#include "agent/host/dispatch.h"

#include "agent/host/newer.h"
#include "agent/host/protocol.h"
#include "common/base/timestamp.h"

#define ELLIPSIS "..."

/* One finished check. */
typedef struct {
    const report_t *report;
    int64_t interval_ms;
    json_t *dispatches;
} packing_t;

/* Cuts between characters. NULL gives JSON's null. */
static json_t *clipped(const char *text, size_t limit)
{
    if (text == NULL || strlen(text) <= limit)
        return doc_string(text);
    size_t size = text_valid_length((span_t){text, limit - strlen(ELLIPSIS)});
    return json_pack("s%+", text, size, ELLIPSIS);
}

static status_t describe_sticker(json_t **claim, const record_t *packet, const json_t *sticker,
                                 const json_t *entry, fault_t *fault)
{
    digest_t hash = {0};

    if (sticker != NULL)
        TRY(digest_of_json(&hash, sticker, fault));
    digest_text_t text = digest_format(&hash);
    return doc_pack(claim, fault, "{ss? ss? sO?}", "packetId", packet->id, "stickerHash",
                    sticker != NULL ? text.text : NULL, "writtenAt", doc_get(entry, "appliedAt"));
}

status_t dispatch_note(report_t *report, const installed_t *installed, uint64_t finding_count,
                       fault_t *fault)
{
    json_auto_t *claim = NULL;

    TRY(describe_sticker(&claim, &installed->packet, installed->store.sticker,
                         installed->store.entry, fault));
    TRY(newer_describe_choice(claim, installed, fault));
    TRY(doc_set(claim, "findingCount", doc_number(finding_count), fault));
    TRY(doc_set(claim, "status", json_incref(doc_get(report->application, "status")), fault));
    return doc_set(report->claims, doc_text(installed->application, "sticker"), TAKE(claim), fault);
}

static status_t name_claim(json_t *claim, const json_t *application, fault_t *fault)
{
    TRY(doc_set(claim, "name", clipped(doc_text(application, "name"), PROTOCOL_MOST_TEXT_BYTES),
                fault));
    return doc_set(claim, "path",
                   clipped(doc_text(application, "sticker"), PROTOCOL_MOST_PATH_BYTES), fault);
}

static status_t add_finding(json_t *findings, const json_t *finding, fault_t *fault)
{
    static const char *const members[] = {"code",    "status",   "component",
                                          "subject", "expected", "actual"};
    json_auto_t *item = NULL;

    TRY(doc_pack(&item, fault, "{}"));
    for (size_t i = 0; i < COUNT_OF(members); i++)
        TRY(doc_set(item, members[i],
                    clipped(doc_text(finding, members[i]), PROTOCOL_MOST_TEXT_BYTES), fault));
    return doc_push(findings, TAKE(item), fault);
}

/* Drift comes first. Findings on the host as a whole are listed where `lists_host` is set. */
static status_t add_findings(json_t *claim, const report_t *report, const char *application,
                             bool lists_host, size_t most, fault_t *fault)
{
    static const char *const statuses[] = {REPORT_DRIFT, REPORT_UNCHECKED};

    TRY(doc_set(claim, "findings", json_array(), fault));
    json_t *findings = doc_get(claim, "findings");
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        DOC_EACH (finding, doc_get(report->document, "findings"))
            if (json_array_size(findings) < most && doc_text_is(finding, "status", statuses[i]) &&
                (doc_has(finding, "application") ? doc_text_is(finding, "application", application)
                                                 : lists_host))
                TRY(add_finding(findings, finding, fault));
    return STATUS_OK;
}

/* A stray container, or a check that failed, leaves no application clean. */
static status_t add_host(json_t *claim, const report_t *report, bool lists_host, fault_t *fault)
{
    const char *status = doc_text_or(claim, "status", REPORT_UNCHECKED);
    uint64_t count = 0;

    doc_count(&count, claim, "findingCount");
    DOC_EACH (finding, doc_get(report->document, "findings")) {
        if (doc_has(finding, "application"))
            continue;
        count += lists_host;
        if (protocol_rank(doc_text(finding, "status")) > protocol_rank(status))
            status = doc_text(finding, "status");
    }
    TRY(doc_set(claim, "status", json_string(status), fault));
    return doc_set(claim, "findingCount", doc_number(count), fault);
}

static status_t add_claim(json_t *claims, const report_t *report, const json_t *application,
                          size_t application_count, fault_t *fault)
{
    const json_t *noted = json_object_get(report->claims, doc_text(application, "sticker"));
    size_t share = PROTOCOL_MOST_FINDINGS / application_count;
    bool is_first = json_array_size(claims) == 0;
    json_auto_t *claim = NULL;

    TRY(noted != NULL ? doc_copy(&claim, noted, fault) : doc_pack(&claim, fault, "{}"));
    TRY(name_claim(claim, application, fault));
    TRY(add_host(claim, report, is_first, fault));
    TRY(add_findings(claim, report, doc_text(application, "name"), is_first,
                     share < PROTOCOL_MOST_FINDINGS_EACH ? share : PROTOCOL_MOST_FINDINGS_EACH,
                     fault));
    return doc_push(claims, TAKE(claim), fault);
}

static status_t find_report(json_t **report, const packing_t *packing, json_t *application,
                            const char *target, const char *environment, fault_t *fault)
{
    DOC_EACH (dispatch, packing->dispatches) {
        *report = doc_get(dispatch, "report");
        if (doc_text_is(*report, "name", target) &&
            text_same(doc_text(*report, "environment"), environment))
            return STATUS_OK;
    }
    uint64_t seconds = ((uint64_t)packing->interval_ms + 999) / 1000;
    TRY(doc_pack(report, fault, "{ss ss? sO so s[]}", "name", target, "environment", environment,
                 "checkedAt", doc_get(packing->report->document, "checkedAt"), "intervalSeconds",
                 seconds > 0 ? doc_number(seconds) : json_null(), "applications"));
    return doc_push(packing->dispatches,
                    json_pack("{sO so}", "application", application, "report", *report), fault);
}

/* The store is read here because a check that failed has not said what is in it. */
static status_t add_application(const packing_t *packing, json_t *application, size_t count,
                                fault_t *fault)
{
    SCOPED(store_free) store_t store = {0};
    fault_t ignored;
    json_t *report;

    if (!doc_has(application, "target") || !doc_has(application, "environment"))
        (void)!store_read(&store, doc_text(application, "sticker"), &ignored);
    const char *target = doc_text_or(application, "target", doc_text(store.entry, "target"));
    if (target == NULL)
        return doc_push(packing->dispatches,
                        json_pack("{sO sn}", "application", application, "report"), fault);
    TRY(find_report(&report, packing, application, target,
                    doc_text_or(application, "environment", doc_text(store.entry, "environment")),
                    fault));
    return add_claim(doc_get(report, "applications"), packing->report, application, count, fault);
}

status_t dispatch_check(json_t **dispatches, const report_t *report, const json_t *settings,
                        int64_t interval_ms, fault_t *fault)
{
    json_t *applications = doc_get(settings, "applications");

    if (json_array_size(applications) > PROTOCOL_MOST_APPLICATIONS)
        return fault_input(fault, "the applications pass the limit of %d that a host may report",
                           PROTOCOL_MOST_APPLICATIONS);
    TRY(doc_pack(dispatches, fault, "[]"));
    DOC_EACH (application, applications)
        if (!doc_has(application, "skipped"))
            TRY(add_application(&(packing_t){report, interval_ms, *dispatches}, application,
                                json_array_size(applications), fault));
    return STATUS_OK;
}

status_t dispatch_apply(json_t **report, const applied_t *applied, const json_t *application,
                        fault_t *fault)
{
    json_auto_t *claim = NULL;

    TRY(describe_sticker(&claim, &applied->choice.packet, applied->sticker, applied->entry, fault));
    TRY(name_claim(claim, application, fault));
    TRY(doc_set(claim, "status", json_string(PROTOCOL_APPLIED), fault));
    return doc_pack(report, fault, "{sO sO so ss s[O]}", "name", doc_get(applied->entry, "target"),
                    "environment", doc_get(applied->entry, "environment"), "sequence",
                    doc_number(0), "checkedAt", timestamp_format(timestamp_now()).text,
                    "applications", claim);
}
