#include "agent/server/fleet/claim.h"

#include "agent/host/protocol.h"
#include "agent/server/fleet/fleet.h"
#include "agent/server/fleet/members.h"
#include "agent/signer/secrets/secrets.h"
#include "common/base/limits.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "common/evidence/placement.h"
#include "common/evidence/sticker.h"

/* Far past any clock. The limit rises with the time, so that there is always a next number. */
#define MOST_SEQUENCE_LEAD (INT64_C(1) << 51)

static const shape_t finding_shape[] = {
    {"code", SHAPE_TEXT},
    {"status", SHAPE_TEXT, 0, NULL, (const char *const[]){"drift", "unchecked", NULL}},
    {"component", SHAPE_STRING, SHAPE_MAYBE},
    {"subject", SHAPE_STRING, SHAPE_MAYBE},
    {"expected", SHAPE_STRING, SHAPE_MAYBE},
    {"actual", SHAPE_STRING, SHAPE_MAYBE},
    {0},
};

static const shape_t application_shape[] = {
    {"name", SHAPE_TEXT},
    {"path", SHAPE_TEXT},
    {"status", SHAPE_TEXT, 0, NULL,
     (const char *const[]){"clean", "drift", "unchecked", PROTOCOL_APPLIED, NULL}},
    {"packetId", SHAPE_TEXT, SHAPE_MAYBE},
    {"stickerHash", SHAPE_HASH, SHAPE_MAYBE},
    {"writtenAt", SHAPE_TIME, SHAPE_MAYBE},
    {"release", SHAPE_TEXT, SHAPE_MAYBE},
    {"components", SHAPE_TEXT, SHAPE_MAYBE},
    {"findings", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_LIST | SHAPE_CLOSED, finding_shape},
    {"findingCount", SHAPE_COUNT, SHAPE_OPTIONAL},
    {0},
};

const shape_t report_shape[] = {
    {"name", SHAPE_TEXT},
    {"environment", SHAPE_TEXT, SHAPE_MAYBE},
    {"sequence", SHAPE_COUNT},
    {"checkedAt", SHAPE_TIME},
    {"ageSeconds", SHAPE_COUNT, SHAPE_OPTIONAL},
    {"intervalSeconds", SHAPE_COUNT, SHAPE_MAYBE},
    {"applications", SHAPE_OBJECT, SHAPE_LIST | SHAPE_CLOSED, application_shape},
    {0},
};

static status_t check_texts(const json_t *object, const shape_t *members, size_t limit,
                            fault_t *fault)
{
    for (; members->name != NULL; members++)
        if (json_string_length(doc_get(object, members->name)) > limit)
            return fault_input(fault, "%s passes the limit of %zu bytes", members->name, limit);
    return STATUS_OK;
}

static status_t check_application(const json_t *application, const json_t *all, fault_t *fault)
{
    json_t *findings = doc_get(application, "findings");

    TRY(check_texts(application, application_shape, PROTOCOL_MOST_PATH_BYTES, fault));
    if (doc_find(all, "path", doc_text(application, "path")) != application)
        return fault_input(fault, "an earlier application has the same path");
    if (json_array_size(findings) > PROTOCOL_MOST_FINDINGS_EACH)
        return fault_input(fault, "findings passes the limit of %d", PROTOCOL_MOST_FINDINGS_EACH);
    if (members_count(application, "findingCount") > UINT32_MAX)
        return fault_input(fault, "findingCount passes the limit of %u", UINT32_MAX);
    DOC_EACH (finding, findings)
        TRY_AT(check_texts(finding, finding_shape, PROTOCOL_MOST_TEXT_BYTES, fault), fault,
               "findings[%zu]", finding_index);
    return STATUS_OK;
}

/* A file's name may hold a credential. To refuse the report for it would hide the drift. */
static status_t mask_texts(json_t *object, const shape_t *members, fault_t *fault)
{
    for (; members->name != NULL; members++) {
        const json_t *value = doc_get(object, members->name);
        SCOPED(buffer_free) buffer_t text = {0};
        size_t count = 0;

        if (!json_is_string(value))
            continue;
        text_append_repaired(&text, (span_t){json_string_value(value), json_string_length(value)});
        TRY(buffer_check(&text, fault));
        TRY(secrets_mask(&text, &count, &(secrets_t){0}, fault));
        TRY(doc_set(object, members->name, doc_string(buffer_text(&text)), fault));
    }
    return STATUS_OK;
}

status_t report_prepare(json_t *report, fault_t *fault)
{
    json_t *applications = doc_get(report, "applications");
    size_t count = json_array_size(applications);
    size_t findings = 0;

    TRY(check_texts(report, report_shape, LIMIT_NAME_BYTES, fault));
    if (members_count(report, "sequence") > timestamp_now() + MOST_SEQUENCE_LEAD)
        return fault_input(fault, "sequence passes the limit of 2^51 above the time in ms");
    if (doc_has(report, "environment"))
        TRY(text_check_name(doc_text(report, "environment"), "environment name", fault));
    if (count == 0 || count > PROTOCOL_MOST_APPLICATIONS)
        return fault_input(fault, "a report has from 1 to %d applications",
                           PROTOCOL_MOST_APPLICATIONS);
    DOC_EACH (application, applications) {
        TRY_AT(check_application(application, applications, fault), fault, "applications[%zu]",
               application_index);
        findings += json_array_size(doc_get(application, "findings"));
    }
    if (findings > PROTOCOL_MOST_FINDINGS)
        return fault_input(fault, "the report passes the limit of %d findings",
                           PROTOCOL_MOST_FINDINGS);
    DOC_EACH (application, applications)
        DOC_EACH (finding, doc_get(application, "findings"))
            TRY(mask_texts(finding, finding_shape, fault));
    return STATUS_OK;
}

static status_t worsen(json_t *application, const char *status, fault_t *fault)
{
    if (protocol_rank(status) <= protocol_rank(doc_text(application, "status")))
        return STATUS_OK;
    return doc_set(application, "status", json_string(status), fault);
}

static status_t add_finding(json_t *application, const json_t *given, fault_t *fault)
{
    json_t *finding;

    TRY(doc_pack(&finding, fault, "{sO sO sO sO? sO? sO? sO?}", "code", doc_get(given, "code"),
                 "status", doc_get(given, "status"), "application", doc_get(application, "name"),
                 "component", doc_get(given, "component"), "subject", doc_get(given, "subject"),
                 "expected", doc_get(given, "expected"), "actual", doc_get(given, "actual")));
    TRY(doc_push(doc_get(application, "findings"), finding, fault));
    return worsen(application, doc_text(given, "status"), fault);
}

static status_t object(claim_t *claim, const char *code, const char *expected, const char *actual,
                       fault_t *fault)
{
    json_auto_t *finding = NULL;

    TRY(doc_pack(&finding, fault, "{ss ss sO ss ss}", "code", code, "status", "drift", "subject",
                 doc_get(claim->application, "path"), "expected", expected, "actual", actual));
    return add_finding(claim->application, finding, fault);
}

/* A host that says "drift" or "unchecked" has its own account of a sticker that is amiss. */
static status_t judge_sticker(claim_t *claim, const json_t *claimed, fault_t *fault)
{
    const char *actual = doc_text(claimed, "stickerHash");
    json_auto_t *sticker = NULL;
    digest_t derived;

    TRY(doc_set(claim->application, "packetId", json_string(claim->packet.id), fault));
    TRY(sticker_derive(&sticker, &claim->packet, fault));
    TRY(digest_of_json(&derived, sticker, fault));
    claim->is_genuine = digest_is(&derived, actual);
    if (claim->is_genuine || doc_text_is(claimed, "status", "drift") ||
        (actual == NULL && doc_text_is(claimed, "status", "unchecked")))
        return STATUS_OK;
    return object(claim, actual != NULL ? "sticker.edited" : "sticker.missing",
                  digest_format(&derived).text, actual != NULL ? actual : "nothing", fault);
}

static status_t judge_packet(claim_t *claim, ledger_t *ledger, const char *target,
                             const char *environment, const json_t *claimed, fault_t *fault)
{
    const char *id = doc_text(claimed, "packetId");
    SCOPED(record_free) record_t packet = {0};

    if (id == NULL && !doc_text_is(claimed, "status", "clean"))
        return STATUS_OK;
    if (id == NULL)
        return object(claim, "sticker.missing", "a sticker", "nothing", fault);
    TRY(ledger_find(&packet, ledger, &(ledger_query_t){.id = id, .went_live = true}, fault));
    if (packet.envelope == NULL)
        return object(claim, "sticker.unknown", "a deployment in the ledger", id, fault);
    if (environment == NULL || !placement_reaches(packet.content, target, environment))
        return object(claim, "sticker.other_target", "a deployment to this target", id, fault);
    record_share(&claim->packet, &packet);
    return judge_sticker(claim, claimed, fault);
}

status_t claim_judge(claim_t *claim, ledger_t *ledger, const char *target, const char *environment,
                     const json_t *claimed, fault_t *fault)
{
    size_t counted = (size_t)members_count(claimed, "findingCount");
    size_t listed = json_array_size(doc_get(claimed, "findings"));

    TRY(doc_pack(&claim->application, fault, "{sO sO sO? sO? sO sn s[]}", "name",
                 doc_get(claimed, "name"), "path", doc_get(claimed, "path"), "release",
                 doc_get(claimed, "release"), "components", doc_get(claimed, "components"),
                 "status", doc_get(claimed, "status"), "packetId", "findings"));
    TRY(judge_packet(claim, ledger, target, environment, claimed, fault));
    DOC_EACH (finding, doc_get(claimed, "findings"))
        TRY(add_finding(claim->application, finding, fault));
    if (counted > 0)
        TRY(worsen(claim->application, "unchecked", fault));
    size_t unlisted = counted > listed ? counted - listed : 0;
    return doc_set(claim->application, "findingCount",
                   doc_number(json_array_size(doc_get(claim->application, "findings")) + unlisted),
                   fault);
}

status_t claim_look_ahead(claim_t *claim, indexes_t *indexes, ledger_t *ledger, const char *target,
                          const json_t *claimed, fault_t *fault)
{
    ledger_query_t query = {.id = doc_text(claimed, "packetId"), .went_live = true};
    SCOPED(record_free) record_t running = {0};

    if (query.id == NULL || !doc_text_is(claimed, "status", "clean"))
        return STATUS_OK;
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(ledger_find(&running, ledger, &query, fault));
    if (running.envelope == NULL)
        return STATUS_OK;
    return fleet_find_successor(&claim->successor, indexes, ledger, target, &running, claimed,
                                fault);
}

status_t claim_judge_successor(claim_t *claim, int64_t checked_ms, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t expected = {0};
    SCOPED(buffer_free) buffer_t actual = {0};
    int64_t recorded_ms = 0;

    if (!claim->is_genuine || claim->successor.envelope == NULL)
        return STATUS_OK;
    if (timestamp_parse(&recorded_ms, doc_text(claim->successor.content, "generatedAt")) &&
        recorded_ms > checked_ms)
        return STATUS_OK;
    TRY(protocol_name_packet(&expected, &claim->successor, fault));
    TRY(protocol_name_packet(&actual, &claim->packet, fault));
    TRY(object(claim, PROTOCOL_SUPERSEDED, expected.data, actual.data, fault));
    return doc_set(claim->application, "findingCount",
                   doc_number((uint64_t)members_count(claim->application, "findingCount") + 1),
                   fault);
}

void claim_free(claim_t *claim)
{
    record_free(&claim->successor);
    record_free(&claim->packet);
    json_decref(TAKE(claim->application));
}
