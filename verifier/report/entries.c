/* What one record adds to a report. */
#include "verifier/report/builder.h"

#include "common/base/limits.h"
#include "common/evidence/packet.h"
#include "common/json/jcs.h"
#include "verifier/timeline/running.h"
#include "verifier/timeline/wording.h"

#define MOST_ENTRY_BYTES (64 * MIB)
#define NARROW_HINT "; narrow it to a period, an environment or a release"

static json_t *compose_decision(const json_t *content)
{
    return json_pack("{sO? sO? sO? sO? sO?}", "result", doc_get(content, "decision.result"),
                     "reasons", doc_get(content, "decision.reasons"), "gates",
                     doc_get(content, "decision.gates"), "policyHash",
                     doc_get(content, "policySnapshot.bundleHash"), "decisionEvidenceId",
                     doc_get(content, "decisionEvidenceId"));
}

/* A packet that rests on a listed decision would only repeat its gates and approvers. */
static const json_t *verdict_to_detail(const builder_t *builder, const event_t *event)
{
    digest_t decision;

    if (event_is_execution(event) &&
        digest_parse(&decision, doc_text(event->record->content, "decisionEvidenceHash")) &&
        digest_map_find(&builder->listed, &decision) != NULL)
        return NULL;
    return event_verdict(event);
}

/* Only a decision shows who approved. Without it, a packet's own list is no more than a claim. */
static status_t add_approvers(json_t *entry, const event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    bool is_claim = event->grounds == NULL && event_is_execution(event) &&
                    doc_has(content, "decisionEvidenceId");
    json_t *people = doc_get(event->grounds != NULL ? event->grounds : content, "actors.approvers");

    if (people == NULL)
        return STATUS_OK;
    return doc_set(entry, is_claim ? "claimedApprovers" : "approverDetails", json_incref(people),
                   fault);
}

static status_t add_details(json_t *entry, const builder_t *builder, const event_t *event,
                            fault_t *fault)
{
    const report_options_t *options = builder->options;
    static const report_switches_t all = {true, true, true, true};
    const report_switches_t *on = options->type == REPORT_PACKET ? &all : &options->switches;
    const json_t *judged = verdict_to_detail(builder, event);
    const json_t *execution = doc_get(event->record->content, "execution");
    const json_t *drift =
        record_is(event->record, TYPE_DRIFT_REPORT) ? event->record->content : NULL;
    json_auto_t *details = NULL;

    TRY(doc_pack(&details, fault, "{sO* sO* sO*}", "logs",
                 on->logs ? doc_get(execution, "logs") : NULL, "artifacts",
                 on->artifacts ? doc_get(execution, "artifacts") : NULL, "findings",
                 doc_get(drift, "drift.findings")));
    if (on->decision_details && judged != NULL)
        TRY(doc_set(entry, "decision", compose_decision(judged), fault));
    if (on->approver_details && judged != NULL)
        TRY(add_approvers(entry, event, fault));
    return doc_merge(entry, details, fault);
}

static status_t weigh(builder_t *builder, const json_t *item, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write_line(&text, item, fault));
    builder->entry_bytes += text.size;
    if (builder->entry_bytes > MOST_ENTRY_BYTES)
        return fault_input(fault, "the report's entries pass the limit of %zu MiB" NARROW_HINT,
                           MOST_ENTRY_BYTES / MIB);
    return STATUS_OK;
}

/* Each repeats the entry's names, so a small record with very many of them could fill memory. */
static status_t add_exceptions(builder_t *builder, const json_t *entry, fault_t *fault)
{
    DOC_EACH (exception, doc_get(entry, "exceptions")) {
        json_auto_t *item = NULL;

        TRY(doc_pack(&item, fault, "{sO sO sO sO sO sO sO sO sO}", "kind",
                     doc_get(exception, "kind"), "sequence", doc_get(entry, "sequence"), "eventId",
                     doc_get(entry, "eventId"), "timestamp", doc_get(entry, "timestamp"), "release",
                     doc_get(entry, "release"), "environment", doc_get(entry, "environment"),
                     "actor", doc_get(entry, "actor"), "requestToken",
                     doc_get(entry, "requestToken"), "detail", doc_get(exception, "detail")));
        TRY(weigh(builder, item, fault));
        TRY(doc_push(doc_get(builder->document, "exceptions"), TAKE(item), fault));
    }
    return STATUS_OK;
}

static status_t add_entry(builder_t *builder, const event_t *event, fault_t *fault)
{
    json_t *entries = doc_get(builder->document, "entries");
    json_auto_t *entry = NULL;

    if (json_array_size(entries) >= REPORT_MOST_ENTRIES)
        return fault_input(fault, "the report would pass the limit of %d entries" NARROW_HINT,
                           REPORT_MOST_ENTRIES);
    TRY(event_compose(&entry, event, fault));
    TRY(add_details(entry, builder, event, fault));
    TRY(digest_map_put(&builder->listed, &event->record->hash, NULL, fault));
    TRY(weigh(builder, entry, fault));
    TRY(add_exceptions(builder, entry, fault));
    return doc_push(entries, TAKE(entry), fault);
}

/* A name that stood for two sets of components is listed with each. */
static status_t identify_release(digest_text_t *key, const event_t *event, fault_t *fault)
{
    json_auto_t *identity = NULL;
    digest_t hash;

    TRY(doc_pack(&identity, fault, "[s o]", event->release,
                 running_components(event->record->content)));
    TRY(digest_of_json(&hash, identity, fault));
    *key = digest_format(&hash);
    return STATUS_OK;
}

static status_t add_release(builder_t *builder, const event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    json_auto_t *release = NULL;
    digest_text_t key;

    TRY(identify_release(&key, event, fault));
    release = json_incref(json_object_get(builder->releases, key.text));
    if (release == NULL) {
        TRY(doc_pack(&release, fault, "{ss sO sO? sO s[]}", "name", event->release, "id",
                     doc_get(content, "release.id"), "sourceRef",
                     doc_get(content, "release.sourceRef"), "components",
                     doc_get(content, "release.components"), "wentLiveIn"));
        TRY(weigh(builder, release, fault));
        TRY(doc_set(builder->releases, key.text, json_incref(release), fault));
        TRY(doc_push(doc_get(builder->document, "releases"), json_incref(release), fault));
    }
    if (!packet_went_live(event->record))
        return STATUS_OK;
    return names_include_once(doc_get(release, "wentLiveIn"), event->environment, fault);
}

static bool is_listed(report_type_t type, const event_t *event)
{
    bool has_exceptions = json_array_size(event->exceptions) > 0;

    if (type == REPORT_ENVIRONMENT_AUDIT)
        return has_exceptions || event_is_execution(event) ||
               record_is(event->record, TYPE_DRIFT_REPORT);
    return has_exceptions || type != REPORT_COMPLIANCE_SUMMARY;
}

status_t builder_add_event(builder_t *builder, const event_t *event, fault_t *fault)
{
    report_type_t type = builder->options->type;

    TRY(totals_add(&builder->totals, event, fault));
    if (record_is_packet(event->record) && (type == REPORT_RELEASE_AUDIT || type == REPORT_PACKET))
        TRY(add_release(builder, event, fault));
    return is_listed(type, event) ? add_entry(builder, event, fault) : STATUS_OK;
}
