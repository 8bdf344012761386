#include "verifier/timeline/exception.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/policy/policy.h"
#include "verifier/timeline/wording.h"

const exception_text_t exception_kinds[] = {
    {"override", "Override", "Recorded as an emergency, in place of an allowing decision"},
    {"undecided", "No decision", "Went out with no decision that still held, and no override"},
    {"contradiction", "Contradiction",
     "Adds an approver to its decision, or changes a known release"},
    {"self_approval", "Self-approval", "Allowed with the requester among the approvers"},
    {"no_policy", "No policy", "Allowed while no policy was active, or decided elsewhere"},
    {"waived_vulnerability", "Waived vulnerability", "Let through by an exception in the policy"},
    {"gate_warning", "Gate not met", "Allowed although a gate failed or warned"},
    {"replay_divergence", "Replay divergence", "Came out differently when decided again"},
    {"drift", "Drift", "A target did not match its release, or could not be checked"},
    {"denied_action", "Denied action", "A privileged action that was not allowed"},
    {"policy_change", "Policy change", "The rules, or the ledger's settings, were changed"},
    {"key_change", "Key change", "A signing key was rotated, recovered from or revoked"},
    {"backdated", "Time out of order", "Dated before a record that precedes it"},
    {"unknown_record", "Unknown record", "Of a type whose meaning this version does not know"},
};

exception_kind_t exception_kind_of(const char *name)
{
    exception_kind_t kind = 0;

    while (kind + 1 < EXCEPTION_KIND_COUNT && !text_equal(name, exception_kinds[kind].name))
        kind++;
    return kind;
}

status_t exception_add(event_t *event, exception_kind_t kind, json_t *detail, fault_t *fault)
{
    return doc_push(event->exceptions,
                    json_pack("{ss so}", "kind", exception_kinds[kind].name, "detail", detail),
                    fault);
}

static bool is_same_person(const json_t *a, const json_t *b)
{
    const char *address = doc_text_or(a, "email", "");

    return doc_equal(doc_get(a, "id"), doc_get(b, "id")) ||
           (address[0] != '\0' && text_equal_any_case(address, doc_text(b, "email")));
}

static status_t find_self_approval(event_t *event, const json_t *actors, fault_t *fault)
{
    DOC_EACH (approver, doc_get(actors, "approvers")) {
        buffer_t text = {0};

        if (!doc_text_is(approver, "action", "approved") ||
            !is_same_person(approver, doc_get(actors, "requester")))
            continue;
        wording_append_person(&text, approver);
        buffer_append_text(&text, " both requested and approved it");
        return exception_add(event, EXCEPTION_SELF_APPROVAL, wording_take(&text), fault);
    }
    return STATUS_OK;
}

static status_t find_in_gate(event_t *event, const json_t *gate, fault_t *fault)
{
    static const char *const unmet[] = {GATE_WARNING, GATE_FAILED, NULL};
    buffer_t text = {0};

    DOC_EACH (waiver, doc_get(gate, "details.waived")) {
        wording_append(&text, json_is_object(waiver) ? doc_get(waiver, "id") : waiver);
        wording_append_after(&text, ", until ", doc_get(waiver, "until"));
        wording_append_after(&text, ": ", doc_get(waiver, "reason"));
        TRY(exception_add(event, EXCEPTION_WAIVER, wording_take(&text), fault));
    }
    if (!text_is_one_of(doc_text(gate, "status"), unmet))
        return STATUS_OK;
    wording_append(&text, doc_get(gate, "name"));
    wording_append_after(&text, ": ", doc_get(gate, "message"));
    return exception_add(event, EXCEPTION_GATE_WARNING, wording_take(&text), fault);
}

static status_t find_in_verdict(event_t *event, const json_t *content, fault_t *fault)
{
    TRY(find_self_approval(event, doc_get(content, "actors"), fault));
    if (record_is(event->record, TYPE_DECISION) && !doc_has(content, "policySnapshot.bundleHash"))
        TRY(exception_add(event, EXCEPTION_NO_POLICY,
                          json_string(doc_has(content, "policySnapshot")
                                          ? "No policy was active"
                                          : "Decided elsewhere, with no policy on record"),
                          fault));
    DOC_EACH (gate, doc_get(content, "decision.gates"))
        TRY(find_in_gate(event, gate, fault));
    return STATUS_OK;
}

static status_t find_added_approvers(event_t *event, fault_t *fault)
{
    json_auto_t *listed = wording_approvers(event->record->content);
    json_auto_t *added = names_beyond(listed, event->approvers);
    buffer_t text = {0};

    if (listed == NULL || added == NULL)
        return fault_memory(fault);
    if (json_array_size(added) == 0)
        return STATUS_OK;
    buffer_append_text(&text, "It claims approvals that its decision does not have: ");
    wording_append_list(&text, added, ", ");
    return exception_add(event, EXCEPTION_CONTRADICTION, wording_take(&text), fault);
}

static status_t find_in_packet(event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    bool is_linked = event_is_execution(event) && doc_has(content, "decisionEvidenceId");

    if (event_override(event) != NULL)
        TRY(exception_add(event, EXCEPTION_OVERRIDE, json_incref(event_override(event)), fault));
    if (event->undecided != NULL)
        TRY(exception_add(event, EXCEPTION_UNDECIDED, json_string(event->undecided), fault));
    if (event->has_other_components)
        TRY(exception_add(event, EXCEPTION_CONTRADICTION,
                          json_string("Its release had other components before"), fault));
    if (event->grounds != NULL)
        TRY(find_added_approvers(event, fault));
    /* A packet that rests on a decision repeats it, and a denial let nothing through. */
    if (is_linked || !packet_allows(content))
        return STATUS_OK;
    return find_in_verdict(event, content, fault);
}

/* The kind that the whole record is one of, or EXCEPTION_KIND_COUNT. */
static exception_kind_t kind_of_record(const event_t *event)
{
    const record_t *record = event->record;
    const char *outcome = event_outcome(event);

    if (record_is(record, TYPE_REPLAY) && !text_equal(outcome, "unchanged"))
        return EXCEPTION_REPLAY;
    if (record_is(record, TYPE_DRIFT_REPORT) && !text_equal(outcome, "clean"))
        return EXCEPTION_DRIFT;
    if (record_is(record, TYPE_ACTION_RECEIPT) && !text_equal(outcome, "allowed"))
        return EXCEPTION_DENIED_ACTION;
    if (record_is(record, TYPE_POLICY_CHANGE) || record_is(record, TYPE_SETTINGS_CHANGE))
        return EXCEPTION_POLICY_CHANGE;
    if (record_is(record, TYPE_KEY_REVOCATION) ||
        (record_is(record, TYPE_KEY_CHANGE) && record->sequence > 0))
        return EXCEPTION_KEY_CHANGE;
    return text_is_one_of(record->type, record_types) ? EXCEPTION_KIND_COUNT
                                                      : EXCEPTION_UNKNOWN_RECORD;
}

status_t exceptions_find(event_t *event, fault_t *fault)
{
    exception_kind_t kind = kind_of_record(event);

    if (record_is_packet(event->record))
        TRY(find_in_packet(event, fault));
    if (record_is(event->record, TYPE_ACTION_RECEIPT) && kind == EXCEPTION_KIND_COUNT)
        TRY(find_in_verdict(event, event->record->content, fault));
    if (kind != EXCEPTION_KIND_COUNT)
        TRY(exception_add(event, kind, event_describe(event), fault));
    if (!event->is_backdated)
        return STATUS_OK;
    return exception_add(event, EXCEPTION_BACKDATED,
                         json_string("The record before it has a later time"), fault);
}
