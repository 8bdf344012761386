/*
 * Policies, and the one evaluator that deciding and replaying both call. Old decisions must replay
 * for ever, so neither what a policy's text means nor what a gate decides may change once released.
 */
#ifndef RELEVI_POLICY_POLICY_H
#define RELEVI_POLICY_POLICY_H

#include "common/json/doc.h"

#define GATE_PASSED "passed"
#define GATE_FAILED "failed"
#define GATE_WARNING "warning" /* it failed, but does not block */

/* Says whether a time zone exists. Parsing itself reads no time-zone database. */
typedef bool (*zone_test_t)(const char *zone);

/* policy_parse() or policy_parse_tools(). */
typedef status_t (*policy_parser_t)(json_t **rules, span_t yaml, zone_test_t zone_exists,
                                    fault_t *fault);

/* Gives {environment: [gate]}, every setting checked and typed. `zone_exists` may be NULL. */
MUST_CHECK status_t policy_parse(json_t **policy, span_t yaml, zone_test_t zone_exists,
                                 fault_t *fault);
/* NULL if the policy does not list the environment. */
json_t *policy_gates(const json_t *policy, const char *environment);

/*
 * A packet's `decision`, from the policy and the rest of that packet and nothing else. A NULL
 * policy means that none is active.
 */
MUST_CHECK status_t policy_evaluate(json_t **decision, const json_t *policy, const json_t *content,
                                    fault_t *fault);

/* The same text's `actions`, as {tool: {gates, redaction?, store?}}. Both check the whole text. */
MUST_CHECK status_t policy_parse_tools(json_t **tools, span_t yaml, zone_test_t zone_exists,
                                       fault_t *fault);
/* The tool that a receipt's content asks for; NULL if it is not listed. */
json_t *policy_tool(const json_t *tools, const json_t *content);
/* For a NULL tool these are FULL and false. */
const char *policy_tool_redaction(const json_t *tool);
bool policy_tool_stores(const json_t *tool, const char *argument);
/* As policy_evaluate, for a receipt. With no policy it denies. */
MUST_CHECK status_t policy_evaluate_action(json_t **decision, const json_t *tools,
                                           const json_t *content, fault_t *fault);

#endif
