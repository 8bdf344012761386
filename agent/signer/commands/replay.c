#include "agent/signer/commands/commands.h"

#include "agent/signer/as_of.h"
#include "agent/signer/commands/inputs.h"
#include "common/json/jcs.h"
#include "verifier/cli/output.h"

static status_t print_inputs(const char *label, json_t *inputs, fault_t *fault)
{
    DOC_EACH (input, inputs) {
        SCOPED(buffer_free) buffer_t value = {0};

        TRY(jcs_write_line(&value, doc_get(input, "value"), fault));
        output_line("  %-12s %s %s%s%s: %s%s", label, doc_text(input, "kind"),
                    doc_text_or(input, "name", ""), doc_has(input, "package") ? " in " : "",
                    doc_text_or(input, "package", ""), value.data,
                    json_is_true(doc_get(input, "fixable")) ? ", fixable" : "");
    }
    return STATUS_OK;
}

static status_t print_diff(const json_t *diff, fault_t *fault)
{
    bool changed = json_is_true(doc_get(diff, "result.changed"));

    output_verdict(changed ? TONE_BAD : TONE_GOOD, changed ? "CHANGED" : "UNCHANGED",
                   ": %s then, %s with this data (a replay authorizes nothing)",
                   doc_text(diff, "result.original"), doc_text(diff, "result.replay"));
    output_line("  %-12s %s", "inputs hash", doc_text(diff, "inputsHash.original"));
    output_line("  %-12s %s", "replayed",
                json_is_true(doc_get(diff, "inputsHash.changed"))
                    ? doc_text(diff, "inputsHash.replay")
                    : "the same");
    TRY(print_inputs("added", doc_get(diff, "inputs.added"), fault));
    TRY(print_inputs("removed", doc_get(diff, "inputs.removed"), fault));
    output_line("  %-12s %zu", "in common", json_array_size(doc_get(diff, "inputs.common")));
    DOC_EACH (gate, doc_get(diff, "gates"))
        output_line("  %-12s %s was %s, is %s: %s", "gate", doc_text(gate, "name"),
                    doc_text_or(gate, "original", "absent"), doc_text(gate, "replay"),
                    doc_text(gate, "message"));
    output_line("Replay ID %s", doc_text_or(diff, "id", "none: it was not recorded"));
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    json_auto_t *diff = NULL;
    fault_t unwritten = {0};

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(doc_set(request.fields, "id", doc_string(arguments_operand(arguments)), fault));
    status_t status = session_call(&diff, &session, &replay_call, &request, &unwritten);
    const json_t *changed = doc_get(diff, "result.changed");
    if (json_is_boolean(changed))
        TRY(arguments_has(arguments, "json") ? output_json(diff, fault) : print_diff(diff, fault));
    *fault = unwritten;
    TRY(status);
    if (!json_is_boolean(changed))
        return fault_failed(fault, "the reply is not a replay");
    return command_answer(json_is_true(changed) ? STATUS_NO : STATUS_OK, fault);
}

const command_t replay_command = {
    .name = "replay",
    .operand = "ID",
    .summary = "Try today's data under the policy of a decision or receipt, and sign the result.",
    .details = "It authorizes nothing. Exit status 1 means that the verdict changed.\n\n"
               "Example:\n  relevi replay 12 --scan todays-scan.json",
    .options = {report_options, key_options},
    .run = run,
};
