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
    SCOPED(record_free) record_t original = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *replayed = NULL;
    json_auto_t *diff = NULL;
    fault_t unwritten;

    TRY(session_start_on_store(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(ledger_begin(session.signer.ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&original, session.signer.ledger, arguments_operand(arguments), fault));
    TRY(as_of_evaluate(&replayed, &original, &request, fault));
    TRY(as_of_diff(&diff, &original, replayed, fault));
    bool written = operation_record_replay(&outcome, &session.signer, &original, replayed, &request,
                                           &unwritten) == STATUS_OK;
    if (written)
        TRY(doc_set(diff, "id", json_string(outcome.record.id), fault));
    TRY(arguments_has(arguments, "json") ? output_json(diff, fault) : print_diff(diff, fault));
    if (!written)
        return fault_failed(fault, "the replay was not recorded: %s", unwritten.message);
    return command_answer(json_is_true(doc_get(diff, "result.changed")) ? STATUS_NO : STATUS_OK,
                          fault);
}

const command_t replay_command = {
    .name = "replay",
    .operand = "ID",
    .summary = "Try today's data under a decision's original policy, and sign the result.",
    .details = "It authorizes nothing. Exit status 1 means that the verdict changed.\n\n"
               "Example:\n  relevi replay 12 --scan todays-scan.json",
    .options = {report_options, key_options},
    .run = run,
};
