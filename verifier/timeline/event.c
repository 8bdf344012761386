#include "verifier/timeline/event.h"

#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "verifier/timeline/diff.h"
#include "verifier/timeline/exception.h"
#include "verifier/timeline/wording.h"

const char *const severity_names[] = {"info", "warning", "error", NULL};

status_t event_open(event_t *event, const record_t *record, fault_t *fault)
{
    const json_t *drift = record_is(record, TYPE_DRIFT_REPORT) ? record->content : NULL;
    const json_t *packet = record_is_packet(record) ? record->content : NULL;
    const char *target = doc_text(drift, "drift.target.name");

    *event = (event_t){
        .record = record,
        .release = doc_text_or(packet, "release.name", doc_text(drift, "drift.release")),
        .environment =
            doc_text_or(packet, "environment.name", doc_text(drift, "drift.environment")),
        .targets = target != NULL ? json_pack("[s]", target) : wording_targets(packet),
        .replaced = json_array(),
        .exceptions = json_array(),
    };
    event->approvers = wording_approvers(event_verdict(event));
    if (event->targets == NULL || event->approvers == NULL || event->replaced == NULL ||
        event->exceptions == NULL)
        return fault_memory(fault);
    if (!timestamp_parse(&event->ms, doc_text(record->content, "generatedAt")))
        return fault_failed(fault, "record %s has no time", record->id);
    return STATUS_OK;
}

void event_free(event_t *event)
{
    json_decref(event->targets);
    json_decref(event->grounds);
    json_decref(event->approvers);
    json_decref(event->replaced);
    json_decref(event->exceptions);
    json_decref(event->before);
    json_decref(event->after);
}

bool event_is_execution(const event_t *event)
{
    return record_is_packet(event->record) && !record_is(event->record, TYPE_DECISION);
}

bool event_is_ledger_wide(const event_t *event)
{
    return !record_is_packet(event->record) && !record_is(event->record, TYPE_REPLAY) &&
           !record_is(event->record, TYPE_DRIFT_REPORT);
}

/* What cannot be read is "unknown", and never the good one of the two. */
static const char *either(const char *found, const char *yes, const char *no)
{
    return text_equal(found, yes) ? "allowed" : text_equal(found, no) ? "denied" : "unknown";
}

static const char *replay_outcome(const json_t *content)
{
    const char *original = doc_text(content, "replay.originalResult");
    const char *replayed = doc_text(content, "replay.decision.result");

    if (original == NULL || replayed == NULL)
        return "unknown";
    return text_equal(original, replayed) ? "unchanged" : "changed";
}

const char *event_outcome(const event_t *event)
{
    const record_t *record = event->record;
    const json_t *content = record->content;

    if (record_is(record, TYPE_DECISION))
        return either(doc_text(content, "decision.result"), "allow", "deny");
    if (record_is_packet(record))
        return doc_text_or(content, "execution.status", "unknown");
    if (record_is(record, TYPE_ACTION_RECEIPT))
        return either(doc_text(content, "receipt.policy_decision_ref.decision"), "ALLOW", "DENY");
    if (record_is(record, TYPE_DRIFT_REPORT))
        return doc_text_or(content, "drift.state", "unknown");
    return record_is(record, TYPE_REPLAY) ? replay_outcome(content) : NULL;
}

severity_t event_severity(const event_t *event)
{
    static const char *const errors[] = {"failed", "drifted", "changed", NULL};
    static const char *const warnings[] = {"denied", "unknown", NULL};
    const char *outcome = event_outcome(event);

    if (text_is_one_of(outcome, errors) ||
        doc_find(event->exceptions, "kind", exception_kinds[EXCEPTION_REPLAY].name) != NULL)
        return SEVERITY_ERROR;
    if (text_is_one_of(outcome, warnings) || json_array_size(event->exceptions) > 0 ||
        record_is(event->record, TYPE_ROLLBACK))
        return SEVERITY_WARNING;
    return SEVERITY_INFO;
}

const char *event_tool(const event_t *event)
{
    return doc_text_or(event->record->content, "action.tool", "a tool");
}

const char *event_actor(const event_t *event)
{
    const json_t *content = event->record->content;

    return doc_text_or(content, "action.actor",
                       doc_text_or(content, "receipt.actor_id", "someone"));
}

json_t *event_override(const event_t *event)
{
    json_t *own = doc_get(event->record->content, "override.reason");

    return own != NULL ? own : doc_get(event->grounds, "override");
}

const json_t *event_verdict(const event_t *event)
{
    const record_t *record = event->record;

    return record_is_packet(record) || record_is(record, TYPE_ACTION_RECEIPT) ? record->content
                                                                              : NULL;
}

static json_t *compose_actor(const event_t *event)
{
    const record_t *record = event->record;

    if (record_is(record, TYPE_ACTION_RECEIPT))
        return doc_string(event_actor(event));
    if (record_is(record, TYPE_POLICY_CHANGE))
        return wording_person(doc_get(record->content, "policy.requester"));
    if (record_is(record, TYPE_RETENTION))
        return wording_person(doc_get(record->content, "retention.requester"));
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        return wording_person(doc_get(record->content, "settings.requester"));
    return wording_person(doc_get(event_verdict(event), "actors.requester"));
}

status_t event_compose(json_t **entry, const event_t *event, fault_t *fault)
{
    const record_t *record = event->record;
    json_t *diff;

    TRY(diff_compose(&diff, event->before, event->after, fault));
    return doc_pack(entry, fault, "{sf ss ss sO ss so ss? ss? ss? sO so sO sO? sO ss ss ss so}",
                    "sequence", (double)record->sequence, "eventId", record->id, "eventType",
                    record->type, "timestamp", doc_get(record->content, "generatedAt"), "severity",
                    severity_names[event_severity(event)], "description", event_describe(event),
                    "outcome", event_outcome(event), "release", event->release, "environment",
                    event->environment, "targets", event->targets, "actor", compose_actor(event),
                    "approvers", event->approvers, "requestToken",
                    doc_get(record->content, "requestToken"), "exceptions", event->exceptions,
                    "contentHash", digest_format(&record->hash).text, "entityType",
                    event->entity_type, "entityId", event->entity_id, "diff", diff);
}
