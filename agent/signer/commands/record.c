#include "agent/signer/commands/commands.h"

#include "agent/signer/commands/describe.h"
#include "agent/signer/commands/inputs.h"

static const option_t execution_options[] = {
    {"status", "succeeded|failed", "how it went (default: succeeded)"},
    {"log", "FILE", "its log: kept whole, with its tail in the packet"},
    {"started-at", "TIME", "when it began"},
    {"override", "REASON", "record an emergency that no decision allows"},
    {0},
};

static const option_t traffic_options[] = {
    {"other-release", "NAME", "the release that has the rest of the traffic"},
    {"traffic", "PERCENT", "the share that goes to --release"},
    {0},
};

static status_t record(const call_t *call, const char *type, const arguments_t *arguments,
                       fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(session_write(&outcome, &session, call, type, &request, fault));
    return describe_outcome(&outcome, arguments, fault);
}

static status_t run_deployment(const arguments_t *arguments, fault_t *fault)
{
    return record(&deployment_call, TYPE_DEPLOYMENT, arguments, fault);
}

static status_t run_rollback(const arguments_t *arguments, fault_t *fault)
{
    return record(&rollback_call, TYPE_ROLLBACK, arguments, fault);
}

static status_t run_ab_promotion(const arguments_t *arguments, fault_t *fault)
{
    return record(&ab_promotion_call, TYPE_AB_PROMOTION, arguments, fault);
}

static const command_t deployment_command = {
    .name = "deployment",
    .summary = "Record that a release was deployed.",
    .details =
        "Targets and requester are the decision's unless given.\n\n"
        "Example:\n  relevi record deployment --release shop-1.0 --env prod --log deploy.log",
    .options = {release_options, execution_options, attachment_options, key_options},
    .run = run_deployment,
};

static const command_t rollback_command = {
    .name = "rollback",
    .summary = "Record a return to a release that once deployed there.",
    .details = "--release names the release that you go back to.\n\n"
               "Example:\n  relevi record rollback --release shop-0.9 --env prod",
    .options = {release_options, execution_options, attachment_options, key_options},
    .run = run_rollback,
};

static const command_t ab_promotion_command = {
    .name = "ab-promotion",
    .summary = "Record that a release got a share of the traffic.",
    .details = "Example:\n  relevi record ab-promotion --release shop-1.1 --env prod \\\n"
               "      --other-release shop-1.0 --traffic 10",
    .options = {release_options, traffic_options, execution_options, attachment_options,
                key_options},
    .run = run_ab_promotion,
};

const command_t record_command = {
    .name = "record",
    .summary = "Sign what was done on the strength of the latest decision.",
    .subcommands = (const command_t *const[]){&deployment_command, &rollback_command,
                                              &ab_promotion_command, NULL},
};
