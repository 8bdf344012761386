/* timeline and report: relevi-verify's own, on the ledger in place of a bundle. */
#include "agent/signer/commands/commands.h"

#include "verifier/cli/auditing.h"

static status_t on_ledger(auditor_t auditor, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(session_free) session_t session = {0};
    evidence_t evidence = {.checks = &checking.options};

    TRY(checking_load(&checking, arguments, fault));
    checking.options.keep_marks = false;
    TRY(session_start(&session, arguments, fault));
    TRY(session_source(&evidence.source, &checking.options, &session, fault));
    return auditor(&evidence, arguments, fault);
}

static status_t run_timeline(const arguments_t *arguments, fault_t *fault)
{
    return on_ledger(auditing_timeline, arguments, fault);
}

static status_t run_report(const arguments_t *arguments, fault_t *fault)
{
    return on_ledger(auditing_report, arguments, fault);
}

const command_t timeline_command = {
    .name = "timeline",
    .summary = TIMELINE_SUMMARY,
    .details = "Examples:\n  relevi timeline --release shop-1.0 --diff\n"
               "  relevi timeline --env prod --at 2026-03-03",
    .options = {timeline_command_options, scope_options, own_trust_options, since_options},
    .run = run_timeline,
};

const command_t report_command = {
    .name = "report",
    .summary = REPORT_SUMMARY,
    .details = REPORT_TYPES_HELP
    "Example:\n  relevi report --type environment_audit --env prod -o prod.html",
    .options = {report_command_options, scope_options, own_trust_options, since_options},
    .run = run_report,
};
