#include "verifier/commands/commands.h"

#include "verifier/cli/auditing.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    return auditing_on_bundle(auditing_report, arguments, fault);
}

const command_t verify_report_command = {
    .name = "report",
    .operand = "BUNDLE",
    .summary = REPORT_SUMMARY,
    .details = REPORT_TYPES_HELP
    "Example:\n  relevi-verify report evidence.tar.gz --trust trust.json \\\n"
    "      --type compliance_summary --from 2026-01-01 --to 2026-03-31 -o q1.pdf",
    .options = {trust_options, since_options, report_command_options, scope_options},
    .run = run,
};
