/* How the records that belong to no release change keys, the policy, actions and the ledger. */
#include "verifier/timeline/state.h"

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/evidence/key_change.h"
#include "common/json/outline.h"
#include "common/policy/change.h"
#include "verifier/timeline/wording.h"

static status_t change_key(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    digest_text_t outgoing = state->current_key;
    SCOPED(public_key_free) public_key_t *key = NULL;
    key_action_t action;

    TRY(key_change_read(&key, &action, event->record, fault));
    if (outgoing.text[0] != '\0')
        TRY(state_put(state, ENTITY_KEY, outgoing.text,
                      json_pack("{ss}", "status", action == KEY_RECOVER ? "revoked" : "retired"),
                      fault));
    state->current_key = digest_format(public_key_ref(key));
    return state_change(state, event, ENTITY_KEY, state->current_key.text,
                        json_pack("{ss ss sO ss?}", "status", "active", "algorithm",
                                  public_key_algorithm_name(key), "since",
                                  doc_get(content, "generatedAt"), "replaces",
                                  outgoing.text[0] != '\0' ? outgoing.text : NULL),
                        fault);
}

/* The rules as they were written, so that a policy of any version has a diff. */
static status_t read_rules(outline_t *outline, const record_t *change, fault_t *fault)
{
    const char *yaml = NULL;
    status_t status = policy_change_read(&yaml, change, fault);

    if (status == STATUS_OK && strlen(yaml) <= LIMIT_SETTINGS_BYTES)
        status = outline_parse(outline, span_of(yaml), fault);
    if (status != STATUS_BAD_INPUT)
        return status;
    json_decref(TAKE(outline->root));
    return STATUS_OK;
}

static status_t change_policy(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    SCOPED(outline_free) outline_t outline = {0};

    TRY(read_rules(&outline, event->record, fault));
    return state_change(
        state, event, ENTITY_POLICY, ENTITY_POLICY,
        json_pack("{sO? sO so sO?}", "bundleHash", doc_get(content, "policy.bundleHash"), "since",
                  doc_get(content, "generatedAt"), "requester",
                  wording_person(doc_get(content, "policy.requester")), "rules", outline.root),
        fault);
}

static status_t change_action(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *old = json_object_get(state_all(state, ENTITY_ACTION), event_tool(event));
    bool allowed = text_equal(event_outcome(event), "allowed");

    return state_change(state, event, ENTITY_ACTION, event_tool(event),
                        json_pack("{sf sf ss}", "allowed",
                                  json_number_value(doc_get(old, "allowed")) + allowed, "denied",
                                  json_number_value(doc_get(old, "denied")) + !allowed, "lastActor",
                                  event_actor(event)),
                        fault);
}

status_t change_ledger_wide(state_t *state, event_t *event, fault_t *fault)
{
    const record_t *record = event->record;
    const char *revoked = doc_text(record->content, "revocation.ref");
    json_t *pruned = record_is(record, TYPE_RETENTION) ? record->content : NULL;

    if (record_is(record, TYPE_KEY_CHANGE))
        return change_key(state, event, fault);
    if (record_is(record, TYPE_KEY_REVOCATION) && revoked != NULL)
        return state_change(state, event, ENTITY_KEY, revoked,
                            json_pack("{ss}", "status", "revoked"), fault);
    if (record_is(record, TYPE_POLICY_CHANGE))
        return change_policy(state, event, fault);
    if (record_is(record, TYPE_ACTION_RECEIPT))
        return change_action(state, event, fault);
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        return state_change(state, event, ENTITY_LEDGER, ENTITY_LEDGER,
                            json_pack("{sO? sO?}", "retentionDays",
                                      doc_get(record->content, "settings.retentionDays"),
                                      "certificate",
                                      doc_get(record->content, "settings.certificate.fingerprint")),
                            fault);
    return state_change(state, event, ENTITY_LEDGER, ENTITY_LEDGER,
                        json_pack("{sO*}", "prunedAt", doc_get(pruned, "generatedAt")), fault);
}
