#include "common/policy/gate.h"

typedef status_t (*judge_t)(json_t *decision, const json_t *rules, const json_t *content,
                            fault_t *fault);

static void trial_free(trial_t *trial)
{
    buffer_free(&trial->message);
    buffer_free(&trial->fix);
    json_decref(trial->details);
}

static status_t deny(json_t *decision, json_t *reason, fault_t *fault)
{
    TRY(doc_push(doc_get(decision, "reasons"), reason, fault));
    return doc_set(decision, "result", json_string("deny"), fault);
}

static status_t add_verdict(json_t *decision, const trial_t *trial, fault_t *fault)
{
    const char *type = doc_text(trial->gate, "type");
    const char *name = doc_text_or(trial->gate, "name", type);
    const char *message = buffer_text(&trial->message);
    bool denies = !trial->passed && gate_blocks(trial->gate);
    const char *status = denies ? GATE_FAILED : trial->passed ? GATE_PASSED : GATE_WARNING;

    if (!trial->passed)
        TRY(doc_set(trial->details, "fix", doc_string(buffer_text(&trial->fix)), fault));
    TRY(doc_push(doc_get(decision, "gates"),
                 json_pack("{ss ss ss so sO}", "type", type, "name", name, "status", status,
                           "message", doc_string(message), "details", trial->details),
                 fault));
    return denies ? deny(decision, json_sprintf("%s: %s", name, message), fault) : STATUS_OK;
}

static const gate_type_t *type_of(const json_t *gate, fault_t *fault)
{
    if (doc_text_is(gate, "type", actor_gate.name))
        return &actor_gate;
    if (doc_text_is(gate, "type", scope_gate.name))
        return &scope_gate;
    return gate_type_find(doc_text_or(gate, "type", ""), fault);
}

static status_t try_gate(json_t *decision, const json_t *gate, const json_t *gates,
                         const json_t *content, fault_t *fault)
{
    SCOPED(trial_free) trial_t trial = {.gate = gate, .gates = gates, .content = content};
    const gate_type_t *type = type_of(gate, fault);

    if (type == NULL)
        return fault_status(fault);
    TRY(doc_pack(&trial.details, fault, "{}"));
    TRY(type->evaluate(&trial, fault));
    TRY(buffer_check(&trial.message, fault));
    TRY(buffer_check(&trial.fix, fault));
    return add_verdict(decision, &trial, fault);
}

static status_t decide(json_t *decision, const json_t *policy, const json_t *content,
                       fault_t *fault)
{
    const char *environment = doc_text_or(content, "environment.name", "");
    json_t *gates = policy_gates(policy, environment);
    json_t *reasons = doc_get(decision, "reasons");

    if (policy == NULL)
        return doc_push(reasons, json_string("no policy is active"), fault);
    if (gates == NULL)
        return deny(decision, json_sprintf("the policy does not list environment %s", environment),
                    fault);
    if (json_array_size(gates) == 0)
        return doc_push(reasons, json_sprintf("the policy has no gates for %s", environment),
                        fault);
    DOC_EACH (gate, gates)
        TRY(try_gate(decision, gate, gates, content, fault));
    return STATUS_OK;
}

static status_t decide_action(json_t *decision, const json_t *tools, const json_t *content,
                              fault_t *fault)
{
    json_t *gates = doc_get(policy_tool(tools, content), "gates");

    if (tools == NULL)
        return deny(decision, json_string("no policy is active, so no tool is listed"), fault);
    if (gates == NULL)
        return deny(decision,
                    json_sprintf("the policy does not list tool %s",
                                 doc_text_or(content, "action.tool", "")),
                    fault);
    DOC_EACH (gate, gates)
        TRY(try_gate(decision, gate, gates, content, fault));
    return STATUS_OK;
}

static status_t evaluate(json_t **decision, judge_t judge, const json_t *rules,
                         const json_t *content, fault_t *fault)
{
    json_auto_t *pending = NULL; /* handed over only when every gate has been tried */

    TRY(doc_pack(&pending, fault, "{ss s[] s[]}", "result", "allow", "reasons", "gates"));
    TRY(judge(pending, rules, content, fault));
    *decision = TAKE(pending);
    return STATUS_OK;
}

status_t policy_evaluate(json_t **decision, const json_t *policy, const json_t *content,
                         fault_t *fault)
{
    return evaluate(decision, decide, policy, content, fault);
}

status_t policy_evaluate_action(json_t **decision, const json_t *tools, const json_t *content,
                                fault_t *fault)
{
    return evaluate(decision, decide_action, tools, content, fault);
}
