#include "common/evidence/receipt.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/json/shape.h"

#define fault_contradiction(fault, ...) fault_no(fault, "receipt.contradiction", __VA_ARGS__)

const char *const redaction_names[] = {REDACTION_FULL, REDACTION_PARTIAL, REDACTION_NONE, NULL};

static const shape_t argument_shape[] = {
    {"name", SHAPE_TEXT},
    {"keyedHash", SHAPE_TEXT, SHAPE_NULLABLE},
    {"stored", SHAPE_BOOLEAN},
    {0},
};

static const shape_t action_shape[] = {
    {"actor", SHAPE_TEXT},
    {"tool", SHAPE_TEXT},
    {"scope", SHAPE_TEXT, SHAPE_LIST},
    {"intent", SHAPE_TEXT},
    {"arguments", SHAPE_OBJECT, SHAPE_LIST, argument_shape},
    {"hashKeyRef", SHAPE_HASH, SHAPE_NULLABLE},
    {"settingsEvidenceId", SHAPE_TEXT, SHAPE_NULLABLE},
    {0},
};

/* The members that nothing else in the record implies. */
static const shape_t free_shape[] = {
    {"credential_ref", SHAPE_TEXT, SHAPE_NULLABLE},
    {"inputs_redaction_policy", SHAPE_TEXT, 0, NULL, redaction_names},
    {"health_snapshot_id", SHAPE_HASH},
    {0},
};

static const shape_t actors_shape[] = {
    {"requester", SHAPE_OBJECT},
    {"approvers", SHAPE_OBJECT, SHAPE_LIST},
    {0},
};

static const shape_t content_shape[] = {
    {"receipt", SHAPE_OBJECT, 0, free_shape},
    {"action", SHAPE_OBJECT, 0, action_shape},
    {"timeline", SHAPE_OBJECT, 0, (const shape_t[]){{"decidedAt", SHAPE_TIME}, {0}}},
    {"actors", SHAPE_OBJECT, 0, actors_shape},
    {0},
};

status_t receipt_trace(digest_t *hash, const json_t *content, fault_t *fault)
{
    json_auto_t *inputs = NULL;

    TRY(doc_pack(&inputs, fault, "{sO sO sO sO sO sO}", "action", doc_get(content, "action"),
                 "actors", doc_get(content, "actors"), "facts", doc_get(content, "facts"), "gates",
                 doc_get(content, "decision.gates"), "policyHash",
                 doc_get(content, "policySnapshot.bundleHash"), "decidedAt",
                 doc_get(content, "timeline.decidedAt")));
    return digest_of_json(hash, inputs, fault);
}

static status_t derive(json_t **members, const json_t *content, fault_t *fault)
{
    const json_t *action = doc_get(content, "action");
    bool allows = packet_allows(content);
    json_auto_t *capability = NULL;
    digest_t intent;
    digest_t trace;

    TRY(digest_of(&intent, span_of(doc_text(action, "intent")), fault));
    TRY(receipt_trace(&trace, content, fault));
    if (allows)
        TRY(doc_pack(&capability, fault, "{sO sO}", "tool_name", doc_get(action, "tool"), "scope",
                     doc_get(action, "scope")));
    return doc_pack(members, fault, "{sO sO sO sO ss s{ss sO ss} sO?}", "receipt_id",
                    doc_get(content, "id"), "timestamp", doc_get(content, "timeline.decidedAt"),
                    "tenant_id", doc_get(content, "tenantId"), "actor_id", doc_get(action, "actor"),
                    "intent_hash", digest_format(&intent).text, "policy_decision_ref", "decision",
                    allows ? "ALLOW" : "DENY", "policy_version",
                    doc_get(content, "policySnapshot.bundleHash"), "eval_trace_id",
                    digest_format(&trace).text, "capability_granted", capability);
}

status_t receipt_complete(json_t *content, fault_t *fault)
{
    json_auto_t *members = NULL;

    TRY(derive(&members, content, fault));
    return doc_merge(doc_get(content, "receipt"), members, fault);
}

/* Later releases may add members, at any depth. */
static status_t check_derived(const json_t *claimed, json_t *derived, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (derived, name, value) {
        const json_t *member = json_object_get(claimed, name);

        if (json_is_object(value) && json_is_object(member))
            TRY(check_derived(member, value, fault));
        else if (!doc_equal(member, value))
            return fault_contradiction(fault, "its %s does not follow from the rest of it", name);
    }
    return STATUS_OK;
}

static status_t check_arguments(const json_t *content, fault_t *fault)
{
    size_t envelopes = 0;
    bool any_stored = false;

    DOC_EACH (artifact, doc_get(content, "execution.artifacts"))
        envelopes += doc_text_is(artifact, "type", ARTIFACT_ARGUMENTS);
    DOC_EACH (argument, doc_get(content, "action.arguments")) {
        bool stored = json_is_true(doc_get(argument, "stored"));

        if (stored && !doc_has(argument, "keyedHash"))
            return fault_contradiction(fault, "an argument is both withheld and stored");
        any_stored |= stored;
    }
    if (any_stored && doc_text_is(content, "receipt.inputs_redaction_policy", REDACTION_FULL))
        return fault_contradiction(fault,
                                   "its inputs_redaction_policy is FULL, yet it stores arguments");
    if (envelopes != any_stored)
        return fault_contradiction(fault, "its artifacts and its stored arguments disagree");
    return STATUS_OK;
}

static status_t check_evaluation(const json_t *content, fault_t *fault)
{
    const char *actor = doc_text(content, "action.actor");

    if (!doc_equal(doc_get(content, "timeline.decidedAt"), doc_get(content, "generatedAt")))
        return fault_contradiction(fault, "its timestamp is not the record's");
    if (strchr(actor, '@') != NULL &&
        !text_equal_any_case(actor, doc_text(content, "actors.requester.email")))
        return fault_contradiction(fault, "its actor is a person, but not its requester");
    if (packet_allows(content) &&
        (!doc_has(content, "policySnapshot.bundleHash") ||
         doc_find(doc_get(content, "decision.gates"), "status", "failed")))
        return fault_contradiction(fault, "it allows with a failed gate, or with no policy");
    return STATUS_OK;
}

status_t receipt_check(const record_t *receipt, const digest_t *root, fault_t *fault)
{
    const json_t *content = receipt->content;
    json_auto_t *derived = NULL;

    TRY(fault_as_no(shape_check(content, content_shape, 0, "content", fault), "content.malformed",
                    fault));
    TRY(packet_check_evaluation(content, fault));
    TRY(derive(&derived, content, fault));
    TRY(check_derived(doc_get(content, "receipt"), derived, fault));
    TRY(check_evaluation(content, fault));
    TRY(check_arguments(content, fault));
    if (root != NULL && !digest_is(root, doc_text(content, "receipt.health_snapshot_id")))
        return fault_no(fault, "receipt.misplaced",
                        "its health_snapshot_id is not the root of the records before it");
    return STATUS_OK;
}
