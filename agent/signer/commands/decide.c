#include "agent/signer/commands/commands.h"

#include "agent/signer/commands/describe.h"
#include "agent/signer/commands/inputs.h"

static const option_t options[] = {{"dry-run", NULL, "decide, but record nothing"}, {0}};

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    if (arguments_has(arguments, "dry-run")) {
        json_auto_t *reply = NULL;

        TRY(session_call(&reply, &session, &dry_run_call, &request, fault));
        return describe_dry_run(doc_get(reply, "content"), arguments, fault);
    }
    TRY(session_write(&outcome, &session, &decide_call, TYPE_DECISION, &request, fault));
    return describe_outcome(&outcome, arguments, fault);
}

const command_t decide_command = {
    .name = "decide",
    .summary = "Decide whether a release may go to an environment, and sign the decision.",
    .details =
        "A release is its digests: once it is known, its components may be left out.\n\n"
        "Example:\n"
        "  relevi decide --release shop-1.0 --env prod --target web-1 --dir site=./public \\\n"
        "      --requester 'Pipeline <ci@example.com>' --approver 'Lead <lead@example.com>'",
    .options = {release_options, approval_options, report_options, attachment_options, options,
                key_options},
    .run = run,
};
