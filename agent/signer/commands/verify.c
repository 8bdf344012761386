#include "agent/signer/commands/commands.h"

#include "verifier/cli/checking.h"

/* Only the server can hold its store against the records. Its "valid" is not taken on trust. */
static status_t hear_server(verdict_t *verdict, session_t *session, fault_t *fault)
{
    json_auto_t *audit = NULL;

    TRY(session_ask(&audit, session, &audit_call, NULL, fault));
    if (json_is_true(doc_get(audit, "valid")))
        return STATUS_OK;
    if (!doc_count(&verdict->problem_count, audit, "problemCount") || verdict->problem_count == 0)
        return fault_failed(fault, "the server could not finish its check");
    verdict->problems = json_incref(doc_get(audit, "problems"));
    verdict->finished = true;
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(session_free) session_t session = {0};
    SCOPED(verdict_free) verdict_t verdict = {0};
    source_t source;

    TRY(checking_load(&checking, arguments, fault));
    TRY(session_start(&session, arguments, fault));
    if (session_is_remote(&session))
        TRY(hear_server(&verdict, &session, fault));
    if (!verdict.finished) {
        TRY(session_source(&source, &checking.options, &session, fault));
        TRY(check_source(&verdict, &source, &checking.options, fault));
    }
    return checking_report(&verdict, arguments, fault);
}

const command_t verify_command = {
    .name = "verify",
    .summary = "Verify the whole ledger, as an auditor would its bundle.",
    .details = "Example:\n  relevi verify --trust trust.json --since checkpoint.json",
    .options = {own_trust_options, since_options},
    .run = run,
};
