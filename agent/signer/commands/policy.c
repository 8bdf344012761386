#include "agent/signer/commands/commands.h"

#include <inttypes.h>

#include "agent/signer/commands/inputs.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/policy/policy.h"
#include "verifier/cli/output.h"
#include "verifier/replay/policy_file.h"

/* Legal, since the deployment may predate the policy, but most often a misspelling. */
static void warn_of_unlisted_sources(json_t *policy)
{
    const char *environment;
    json_t *gates;

    json_object_foreach (policy, environment, gates)
        DOC_EACH (gate, gates)
            if (doc_has(gate, "environment") &&
                !policy_gates(policy, doc_text(gate, "environment")))
                output_note("warning: %s is promoted from %s, which the policy does not list",
                            environment, doc_text(gate, "environment"));
}

static status_t print_rules(json_t *policy, span_t yaml, fault_t *fault)
{
    json_auto_t *tools = NULL;
    const char *name;
    json_t *rules;

    TRY(policy_parse_tools(&tools, yaml, NULL, fault));
    json_object_foreach (policy, name, rules)
        output_line("  %-12s %zu gate%s", name, json_array_size(rules),
                    text_plural(json_array_size(rules)));
    output_line("  Any other environment is denied.");
    json_object_foreach (tools, name, rules)
        output_line("  %-12s a tool, with redaction %s", name, policy_tool_redaction(rules));
    if (json_object_size(tools) > 0)
        output_line("  Any other tool is denied.");
    return STATUS_OK;
}

static status_t print_check_json(json_t *policy, span_t yaml, fault_t *fault)
{
    json_auto_t *result = NULL;
    const char *environment;
    json_t *gates;
    digest_t hash;

    TRY(digest_of(&hash, yaml, fault));
    TRY(doc_pack(&result, fault, "{sb ss s{}}", "valid", true, "bundleHash",
                 digest_format(&hash).text, "gateCounts"));
    json_object_foreach (policy, environment, gates)
        TRY(doc_set(doc_get(result, "gateCounts"), environment, doc_number(json_array_size(gates)),
                    fault));
    return output_json(result, fault);
}

static status_t run_check(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t yaml = {0};
    json_auto_t *policy = NULL;

    TRY(policy_file_load(&policy, &yaml, arguments_operand(arguments), fault));
    warn_of_unlisted_sources(policy);
    if (arguments_has(arguments, "json"))
        return print_check_json(policy, buffer_span(&yaml), fault);
    output_line("%s is a valid policy", file_label(arguments_operand(arguments)));
    TRY(print_rules(policy, buffer_span(&yaml), fault));
    return STATUS_OK;
}

static status_t run_set(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    const record_t *record = &outcome.record;
    SCOPED(buffer_free) buffer_t yaml = {0};
    json_auto_t *policy = NULL;
    json_auto_t *change = NULL;

    TRY(policy_file_load(&policy, &yaml, arguments_operand(arguments), fault));
    warn_of_unlisted_sources(policy);
    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(doc_pack(&change, fault, "{ss% ss*}", "yaml", buffer_text(&yaml), yaml.size, "reason",
                 arguments_value(arguments, "reason")));
    TRY(doc_merge(request.fields, change, fault));
    TRY(session_write(&outcome, &session, &policy_set_call, TYPE_POLICY_CHANGE, &request, fault));
    if (arguments_has(arguments, "json"))
        return output_json(record->envelope, fault);
    output_line("Policy %s is active", doc_text(record->content, "policy.bundleHash"));
    TRY(print_rules(policy, buffer_span(&yaml), fault));
    output_line("Record %" PRIu64 ", ID %s", record->sequence, record->id);
    return STATUS_OK;
}

/* Byte for byte into a file or a pipe; on a terminal, a line at a time and escaped. */
static void print_text(const char *text)
{
    if (!isatty(STDOUT_FILENO)) {
        output_bytes(span_of(text));
        return;
    }
    while (*text != '\0') {
        size_t size = strcspn(text, "\n");

        output_line("%.*s", (int)(size - (size > 0 && text[size - 1] == '\r')), text);
        text += size + (text[size] != '\0');
    }
}

static status_t run_show(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(record_free) record_t change = {0};
    json_auto_t *reply = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&reply, &session, &policy_show_call, NULL, fault));
    TRY(record_open(&change, reply, fault));
    if (arguments_has(arguments, "json"))
        return output_json(change.envelope, fault);
    output_note("Active since %s (record %" PRIu64 ")", doc_text(change.envelope, "createdAt"),
                change.sequence);
    print_text(doc_text_or(change.content, "policy.bundleYaml", ""));
    return STATUS_OK;
}

static const command_t set_command = {
    .name = "set",
    .operand = "FILE",
    .summary = "Make this the policy for every later decision, and sign the change.",
    .details = "Example:\n  relevi policy set policy.yaml --reason 'Two approvals for prod'",
    .options = {(const option_t[]){
                    {"reason", "TEXT", "why it changes"},
                    {"requester", "'NAME <EMAIL>'", "who changes it"},
                    {0},
                },
                key_options},
    .run = run_set,
};

static const command_t check_command = {
    .name = "check",
    .operand = "FILE",
    .summary = "Find the mistakes in a policy. It needs no ledger.",
    .details = "Example:\n  relevi policy check policy.yaml",
    .run = run_check,
};

static const command_t show_policy_command = {
    .name = "show",
    .summary = "Print the active policy.",
    .details = "Example:\n  relevi policy show > policy.yaml",
    .run = run_show,
};

const command_t policy_command = {
    .name = "policy",
    .summary = "Set, check or show the rules that decisions follow.",
    .subcommands =
        (const command_t *const[]){&set_command, &check_command, &show_policy_command, NULL},
};
