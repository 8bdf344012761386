#include "agent/signer/as_of.h"

#include <inttypes.h>

#include "agent/signer/draft.h"
#include "agent/signer/gather.h"
#include "agent/signer/untrusted.h"
#include "common/evidence/packet.h"
#include "common/evidence/receipt.h"
#include "common/policy/facts.h"
#include "common/policy/policy.h"

static const shape_t shape[] = {
    {"id", SHAPE_TEXT}, REQUEST_ARTIFACTS, REQUEST_FACTS, REQUEST_RETRY_KEY, {0},
};

static bool is_receipt(const record_t *record)
{
    return record_is(record, TYPE_ACTION_RECEIPT);
}

static status_t load_policy(json_t **policy, const record_t *original, fault_t *fault)
{
    const json_t *yaml = doc_get(original->content, "policySnapshot.bundleYaml");
    const char *decision = doc_text(original->content, "decisionEvidenceId");
    policy_parser_t parse = is_receipt(original) ? policy_parse_tools : policy_parse;

    if (record_is(original, TYPE_REPLAY))
        return fault_no(fault, "unreplayable.nested_replay",
                        "record %" PRIu64 " is itself a replay; replay its decision, %s",
                        original->sequence,
                        doc_text_or(original->content, "parentEvidenceId", "none"));
    if (!(record_is(original, TYPE_DECISION) || is_receipt(original)) ||
        !doc_has(original->content, "policySnapshot"))
        return fault_no(fault, "unreplayable.missing_policy_snapshot",
                        "record %" PRIu64 " is not a decision that relevi evaluated%s%s",
                        original->sequence, decision != NULL ? "; it rests on " : "",
                        decision != NULL ? decision : "");
    if (!json_is_string(yaml) ||
        parse(policy, (span_t){json_string_value(yaml), json_string_length(yaml)}, NULL, fault) ==
            STATUS_OK)
        return STATUS_OK;
    fault_prepend(fault, "the policy snapshot of record %" PRIu64, original->sequence);
    return fault_as_no(fault_status(fault), "unreplayable.invalid_snapshot", fault);
}

/* A new report stands in for the old ones of its kind; other attachments stay. */
static status_t replace_artifacts(json_t *content, const request_t *request, fault_t *fault)
{
    json_t *given = doc_get(request->fields, "artifacts");
    json_auto_t *artifacts = NULL;

    TRY(doc_pack(&artifacts, fault, "[]"));
    DOC_EACH (artifact, doc_get(content, "execution.artifacts")) {
        const char *type = doc_text(artifact, "type");

        if (facts_group_of(type) == NULL || doc_find(given, "type", type) == NULL)
            TRY(doc_push(artifacts, json_incref(artifact), fault));
    }
    DOC_EACH (artifact, given)
        TRY(doc_push(artifacts, json_incref(artifact), fault));
    return doc_set(doc_get(content, "execution"), "artifacts", TAKE(artifacts), fault);
}

static status_t evaluate(json_t **replayed, ledger_t *ledger, const record_t *original,
                         const request_t *request, fault_t *fault)
{
    json_auto_t *policy = NULL;
    json_t *decision;
    digest_t inputs;

    TRY(load_policy(&policy, original, fault));
    if (is_receipt(original))
        TRY_AT(as_of_check_receipt(ledger, original, policy, fault), fault,
               "receipt %" PRIu64 " is invalid", original->sequence);
    TRY(doc_copy(replayed, original->content, fault));
    if (!doc_has(*replayed, "facts"))
        TRY(doc_set(*replayed, "facts", json_object(), fault));
    TRY(gather_from_request(doc_get(*replayed, "facts"), request, fault));
    TRY(replace_artifacts(*replayed, request, fault));
    TRY(is_receipt(original) ? policy_evaluate_action(&decision, policy, *replayed, fault)
                             : policy_evaluate(&decision, policy, *replayed, fault));
    TRY(doc_set(*replayed, "decision", decision, fault));
    TRY(is_receipt(original) ? receipt_trace(&inputs, *replayed, fault)
                             : packet_inputs_hash(&inputs, *replayed, fault));
    return doc_set(*replayed, "inputsHash", json_string(digest_format(&inputs).text), fault);
}

/* To name a receipt's arguments again would keep them for another retention period. */
static status_t list_artifacts(json_t **artifacts, const record_t *original, const json_t *replayed,
                               fault_t *fault)
{
    TRY(doc_pack(artifacts, fault, "[]"));
    DOC_EACH (artifact, doc_get(replayed, "execution.artifacts"))
        if (!is_receipt(original) || !doc_text_is(artifact, "type", ARTIFACT_ARGUMENTS))
            TRY(doc_push(*artifacts, json_incref(artifact), fault));
    return STATUS_OK;
}

/* The verdict is under `replay`, so that no reader takes it for a packet's `decision`. */
static status_t record_replay(outcome_t *outcome, signer_t *signer, const record_t *original,
                              const json_t *replayed, const request_t *request, fault_t *fault)
{
    json_auto_t *content = NULL;
    json_auto_t *artifacts = NULL;
    json_auto_t *essence = NULL;

    TRY(list_artifacts(&artifacts, original, replayed, fault));
    TRY(doc_pack(&content, fault, "{ss ss ss sO s{sO sO sO sO} s{sO}}", "mode", MODE_AS_OF,
                 "parentEvidenceId", original->id, "parentEvidenceHash",
                 digest_format(&original->hash).text, "promotionId",
                 doc_get(replayed, "promotionId"), "replay", "originalResult",
                 doc_get(original->content, "decision.result"), "decision",
                 doc_get(replayed, "decision"), "facts", doc_get(replayed, "facts"), "inputsHash",
                 doc_get(replayed, "inputsHash"), "execution", "artifacts", artifacts));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(doc_pack(&essence, fault, "[s O]", original->id, doc_get(replayed, "inputsHash")));
    TRY(draft_find_repeat(outcome, content, signer->ledger, TYPE_REPLAY, request, essence, fault));
    return outcome->is_repeat ? STATUS_OK
                              : draft_commit(outcome, signer, TYPE_REPLAY, content, request, fault);
}

static status_t run(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(record_free) record_t original = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *replayed = NULL;
    json_auto_t *diff = NULL;

    TRY(untrusted_check(request, fault));
    if (doc_find(doc_get(request->fields, "artifacts"), "type", ARTIFACT_ARGUMENTS) != NULL)
        return fault_input(fault, "the attachment type " ARTIFACT_ARGUMENTS " is relevi's own");
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&original, signer->ledger, doc_text(request->fields, "id"), fault));
    TRY(evaluate(&replayed, signer->ledger, &original, request, fault));
    TRY(as_of_diff(&diff, &original, replayed, fault));
    status_t status = record_replay(&outcome, signer, &original, replayed, request, fault);
    if (status != STATUS_OK && outcome.is_repeat)
        return status;
    *reply = TAKE(diff);
    if (status != STATUS_OK)
        return fault_failed(fault, "the replay was not recorded: %s", fault->message);
    return doc_set(*reply, "id", json_string(outcome.record.id), fault);
}

const call_t replay_call = {"POST", "evidence-packets/{id}/replay", shape, run,
                            .is_repeatable = true};
