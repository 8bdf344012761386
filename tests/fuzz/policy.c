/* A policy and, after a line with a form feed, the content of a packet or receipt to evaluate. */
#include "common/policy/policy.h"
#include "common/base/encoding.h"
#include "common/base/text.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"

FUZZ_MUTATE_JSON_LINES

typedef status_t (*evaluator_t)(json_t **decision, const json_t *rules, const json_t *content,
                                fault_t *fault);

static void require_verdict_follows_gates(const json_t *decision, const json_t *gates)
{
    const json_t *tried = doc_get(decision, "gates");
    bool blocked = gates == NULL;

    REQUIRE(json_array_size(tried) == json_array_size(gates));
    DOC_EACH (gate, (json_t *)gates) {
        const json_t *outcome = json_array_get(tried, gate_index);

        REQUIRE(json_string_length(doc_get(outcome, "message")) > 0);
        blocked |= !doc_text_is(outcome, "status", GATE_PASSED) &&
                   !json_is_false(doc_get(gate, "blocking"));
    }
    REQUIRE(doc_text_is(decision, "result", blocked ? "deny" : "allow"));
    REQUIRE(!blocked || json_array_size(doc_get(decision, "reasons")) > 0);
}

static void evaluate(evaluator_t evaluator, const json_t *rules, const json_t *gates,
                     const json_t *content)
{
    json_auto_t *decision = NULL;
    json_auto_t *replayed = NULL;

    REQUIRE_OK(evaluator(&decision, rules, content, fault));
    REQUIRE_OK(evaluator(&replayed, rules, content, fault));
    REQUIRE(doc_equal(decision, replayed));
    require_verdict_follows_gates(decision, gates);
}

static void require_fails_closed(const json_t *policy, const char *environment)
{
    json_auto_t *nothing = json_pack("{s{ss}}", "environment", "name", environment);
    json_auto_t *decision = NULL;

    REQUIRE_OK(policy_evaluate(&decision, policy, nothing, fault));
    require_verdict_follows_gates(decision, policy_gates(policy, environment));
    REQUIRE(doc_find(doc_get(decision, "gates"), "status", GATE_PASSED) == NULL);
}

static void require_same_from_windows(const json_t *policy, span_t yaml)
{
    SCOPED(buffer_free) buffer_t saved = {0};
    SCOPED(buffer_free) buffer_t text = {0};
    json_auto_t *again = NULL;

    fuzz_append_as_windows(&saved, yaml);
    REQUIRE_OK(encoding_decode(&text, buffer_span(&saved), fault));
    REQUIRE_OK(policy_parse(&again, buffer_span(&text), NULL, fault));
    REQUIRE(doc_equal(policy, again));
}

FUZZ_TARGET(input)
{
    span_t yaml = fuzz_take(&input, "\f\n");
    json_auto_t *policy = NULL;
    json_auto_t *tools = NULL;
    json_auto_t *content = NULL;
    const char *name;
    json_t *gates;

    if (text_valid_length(yaml) != yaml.size)
        return;
    if (!ACCEPTED(policy_parse(&policy, yaml, NULL, fault))) {
        REQUIRE(span_starts_with(span_of(fault->message), span_of("line ")));
        return;
    }
    REQUIRE_OK(policy_parse_tools(&tools, yaml, NULL, fault));
    if (fuzz_is_plain_text(yaml))
        require_same_from_windows(policy, yaml);
    json_object_foreach (policy, name, gates)
        require_fails_closed(policy, name);
    if (!ACCEPTED(doc_parse(&content, input, fault)))
        return;
    evaluate(policy_evaluate, policy,
             policy_gates(policy, doc_text_or(content, "environment.name", "")), content);
    evaluate(policy_evaluate_action, tools, doc_get(policy_tool(tools, content), "gates"), content);
}
