/* The calls on a ledger's policy. */
#include "agent/signer/calls/calls.h"

#include "agent/signer/policy.h"
#include "agent/signer/untrusted.h"
#include "common/base/limits.h"

static const shape_t set_shape[] = {
    {"yaml", SHAPE_TEXT},
    {"reason", SHAPE_TEXT, SHAPE_OPTIONAL},
    REQUEST_REQUESTER,
    REQUEST_RETRY_KEY,
    {0},
};

static status_t set(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};

    if (strlen(doc_text(request->fields, "yaml")) > LIMIT_SETTINGS_BYTES)
        return fault_input(fault, "the policy passes the limit of %zu MiB",
                           LIMIT_SETTINGS_BYTES / MIB);
    TRY(operation_set_policy(&outcome, signer, request, fault));
    return outcome_compose(reply, &outcome, fault);
}

static status_t show(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(record_free) record_t change = {0};

    (void)request;
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    TRY(policy_find_change(&change, signer->ledger, fault));
    if (change.envelope == NULL)
        return fault_no(fault, "policy.none",
                        "no policy is active; set one with `relevi policy set`");
    *reply = json_incref(change.envelope);
    return STATUS_OK;
}

const call_t policy_set_call = {"POST", "policy", set_shape, set, true};
const call_t policy_show_call = {"GET", "policy", call_no_fields, show, .answer = "content.policy"};
