#include "verifier/commands/commands.h"

#include "verifier/cli/auditing.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    return auditing_on_bundle(auditing_timeline, arguments, fault);
}

const command_t verify_timeline_command = {
    .name = "timeline",
    .operand = "BUNDLE",
    .summary = TIMELINE_SUMMARY,
    .details =
        "Examples:\n  relevi-verify timeline evidence.tar.gz --trust trust.json --severity "
        "warning,error\n"
        "  relevi-verify timeline evidence.tar.gz --trust trust.json --env prod --at 2026-03-03",
    .options = {trust_options, since_options, timeline_command_options, scope_options},
    .run = run,
};
