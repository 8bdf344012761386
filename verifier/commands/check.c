#include "verifier/commands/commands.h"

#include "common/bundle/reader.h"
#include "verifier/cli/checking.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(verdict_free) verdict_t verdict = {0};

    TRY(checking_load(&checking, arguments, fault));
    TRY(checking_open_bundle(&bundle, BUNDLE_ONE_PASS, arguments, fault));
    source_t source = bundle_source(bundle);
    TRY(check_source(&verdict, &source, &checking.options, fault));
    return checking_report(&verdict, arguments, fault);
}

const command_t verify_check_command = {
    .name = "check",
    .operand = "BUNDLE",
    .summary = "Verify that a bundle is the whole, unaltered record.",
    .details = "BUNDLE is a tar.gz, tar, tar.zst, zip or folder, or - for standard input.\n\n"
               "Example:\n  relevi-verify check 2027.tar.gz --trust trust.json --since 2026.tar.gz",
    .options = {trust_options, since_options},
    .run = run,
};
