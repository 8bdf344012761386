/* Replays one decision, on a release or in a receipt. */
#include "verifier/replay/replayer.h"

#include "common/base/timestamp.h"
#include "common/policy/policy.h"
#include "verifier/replay/zone.h"

static const char *const reason_names[] = {
    [DIVERGENCE_VERDICT] = "verdict_divergence",
    [DIVERGENCE_INPUTS] = "inputs_divergence",
    [DIVERGENCE_POLICY] = "policy_divergence",
};

static bool is_receipt(const record_t *record)
{
    return record_is(record, TYPE_ACTION_RECEIPT);
}

/* `*policy` is borrowed: NULL for no policy, or a string that says why the text is not one. */
static status_t snapshot_policy(const json_t **policy, replayer_t *replayer,
                                const record_t *decision, fault_t *fault)
{
    const json_t *snapshot = doc_get(decision->content, "policySnapshot");
    json_t *cache = is_receipt(decision) ? replayer->tools : replayer->policies;
    policy_parser_t parse = is_receipt(decision) ? policy_parse_tools : policy_parse;
    const char *hash = doc_text(snapshot, "bundleHash");
    const json_t *yaml = doc_get(snapshot, "bundleYaml");
    json_t *parsed = NULL;

    *policy = json_object_get(cache, hash);
    if (hash == NULL || *policy != NULL)
        return STATUS_OK;
    status_t status =
        parse(&parsed, (span_t){json_string_value(yaml), json_string_length(yaml)}, NULL, fault);
    if (status == STATUS_FAILED)
        return status;
    TRY(doc_set(cache, hash, status == STATUS_OK ? parsed : doc_string(fault->message), fault));
    *policy = json_object_get(cache, hash);
    return STATUS_OK;
}

/* A partial bundle may have left a policy_change out, so only a full one can show this. */
static status_t check_was_active(comparison_t *comparison, const replayer_t *replayer,
                                 const json_t *content, fault_t *fault)
{
    const json_t *used = doc_get(content, "policySnapshot.bundleHash");
    json_auto_t *unreadable = json_string("a policy_change with no policy that matches its hash");

    if (replayer->is_partial || doc_equal(used != NULL ? used : json_null(), replayer->active))
        return STATUS_OK;
    return comparison_add(comparison, DIVERGENCE_POLICY, "policySnapshot.bundleHash", used,
                          json_is_false(replayer->active) ? unreadable : replayer->active, fault);
}

static status_t add_local_zones(json_t *content, replayer_t *replayer, const json_t *gates,
                                fault_t *fault)
{
    size_t added = 0;
    int64_t decided = 0;

    if (timestamp_parse(&decided, doc_text(content, "timeline.decidedAt")))
        TRY(zone_add_offsets(&added, doc_get(content, "facts"), gates, decided, fault));
    replayer->tally.with_local_zones += added > 0;
    return STATUS_OK;
}

static status_t evaluate(json_t **replayed, comparison_t *comparison, replayer_t *replayer,
                         const json_t *policy, const record_t *decision, fault_t *fault)
{
    const json_t *gates =
        is_receipt(decision)
            ? doc_get(policy_tool(policy, decision->content), "gates")
            : policy_gates(policy, doc_text(decision->content, "environment.name"));
    json_auto_t *content = NULL;

    TRY(doc_copy(&content, decision->content, fault));
    TRY(evidence_derive_facts(content, comparison, replayer, gates, fault));
    if (replayer->options->policy != NULL)
        TRY(add_local_zones(content, replayer, gates, fault));
    replayer->tally.without_policy += policy == NULL;
    replayer->tally.with_external_gates += doc_find(gates, "type", "external") != NULL;
    return is_receipt(decision) ? policy_evaluate_action(replayed, policy, content, fault)
                                : policy_evaluate(replayed, policy, content, fault);
}

static status_t under_own_policy(json_t **replayed, comparison_t *comparison, replayer_t *replayer,
                                 const record_t *decision, fault_t *fault)
{
    const json_t *snapshot = doc_get(decision->content, "policySnapshot");
    const json_t *policy;

    TRY(check_was_active(comparison, replayer, decision->content, fault));
    TRY(snapshot_policy(&policy, replayer, decision, fault));
    if (json_is_string(policy))
        return comparison_add(comparison, DIVERGENCE_POLICY, "policySnapshot.bundleYaml",
                              doc_get(snapshot, "bundleHash"), policy, fault);
    if (is_receipt(decision))
        TRY(redaction_compare(comparison, decision->content, policy_tool(policy, decision->content),
                              fault));
    if (is_receipt(decision) && !replayer->is_partial)
        TRY(redaction_compare_settings(comparison, decision->content, &replayer->settings, fault));
    TRY(evaluate(replayed, comparison, replayer, policy, decision, fault));
    return comparison_of_decisions(comparison, doc_get(decision->content, "decision"), *replayed,
                                   fault);
}

/* Other rules have other gates, so only the result is compared. */
static status_t under_given_policy(json_t **replayed, comparison_t *comparison,
                                   replayer_t *replayer, const record_t *decision, fault_t *fault)
{
    const json_t *result = doc_get(decision->content, "decision.result");
    const replay_options_t *options = replayer->options;

    TRY(evaluate(replayed, comparison, replayer,
                 is_receipt(decision) ? options->tools : options->policy, decision, fault));
    if (doc_equal(result, doc_get(*replayed, "result")))
        return STATUS_OK;
    return comparison_add(comparison, DIVERGENCE_VERDICT, "decision.result", result,
                          doc_get(*replayed, "result"), fault);
}

static status_t count(replayer_t *replayer, const record_t *decision, const json_t *replayed,
                      const comparison_t *comparison, fault_t *fault)
{
    const json_t *content = decision->content;
    const json_t *packet = is_receipt(decision) ? NULL : content;
    replay_tally_t *tally = &replayer->tally;

    *(packet != NULL ? &tally->replayed : &tally->receipts) += 1;
    *(packet != NULL ? &tally->matched : &tally->matched_receipts) +=
        comparison->reason == DIVERGENCE_NONE;
    if (comparison->reason == DIVERGENCE_NONE ||
        json_array_size(replayer->mismatches) >= REPLAY_MOST_LISTED)
        return STATUS_OK;
    return doc_push(replayer->mismatches,
                    json_pack("{sf ss sO? sO? sO* ss sO sO? sO}", "sequence",
                              (double)decision->sequence, "id", decision->id, "release",
                              doc_get(packet, "release.name"), "environment",
                              doc_get(packet, "environment.name"), "tool",
                              packet == NULL ? doc_get(content, "action.tool") : NULL, "reason",
                              reason_names[comparison->reason], "original_decision",
                              doc_get(content, "decision"), "replayed_decision", replayed,
                              "differences", comparison->differences),
                    fault);
}

status_t replayer_take_decision(replayer_t *replayer, const record_t *decision, fault_t *fault)
{
    SCOPED(comparison_free) comparison_t comparison = {0};
    json_auto_t *replayed = NULL;
    bool what_if = replayer->options->policy != NULL;

    if (doc_has(decision->content, "policySnapshot")) {
        TRY(what_if ? under_given_policy(&replayed, &comparison, replayer, decision, fault)
                    : under_own_policy(&replayed, &comparison, replayer, decision, fault));
        return count(replayer, decision, replayed, &comparison, fault);
    }
    /* Leaving the snapshot out must not be a quiet way around an active policy. */
    if (!what_if && !doc_has(decision->content, "override"))
        TRY(check_was_active(&comparison, replayer, decision->content, fault));
    if (comparison.reason != DIVERGENCE_NONE)
        return count(replayer, decision, NULL, &comparison, fault);
    replayer->tally.skipped++;
    return STATUS_OK;
}
