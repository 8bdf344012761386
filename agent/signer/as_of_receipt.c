/* A receipt is replayed as it stands before any new data is tried: a mismatch makes it invalid. */
#include "agent/signer/as_of.h"

#include "agent/ledger/walk.h"
#include "common/base/text.h"
#include "common/evidence/receipt.h"
#include "common/policy/policy.h"
#include "verifier/replay/replayer.h"

/* The last record of a type before a sequence. */
typedef struct {
    uint64_t before;
    record_t record;
} in_force_t;

static void in_force_free(in_force_t *in_force)
{
    record_free(&in_force->record);
}

static status_t keep_earlier(void *context, const record_t *record, fault_t *fault)
{
    in_force_t *in_force = context;

    (void)fault;
    if (record->sequence < in_force->before)
        record_share(&in_force->record, record);
    return STATUS_OK;
}

static status_t find_in_force(in_force_t *in_force, ledger_t *ledger, const char *type,
                              fault_t *fault)
{
    TRY(ledger_each(ledger, &(ledger_query_t){.type = type}, 0, keep_earlier, in_force, fault));
    return in_force->record.envelope != NULL ? ledger_prove(ledger, &in_force->record, fault)
                                             : STATUS_OK;
}

static status_t compare_rules(comparison_t *comparison, ledger_t *ledger, const record_t *receipt,
                              fault_t *fault)
{
    static const char used[] = "policySnapshot.bundleHash";
    SCOPED(in_force_free) in_force_t policy = {receipt->sequence};
    SCOPED(in_force_free) in_force_t settings = {receipt->sequence};

    TRY(find_in_force(&policy, ledger, TYPE_POLICY_CHANGE, fault));
    TRY(find_in_force(&settings, ledger, TYPE_SETTINGS_CHANGE, fault));
    if (!text_same(doc_text(receipt->content, used),
                   doc_text(policy.record.content, "policy.bundleHash")))
        TRY(comparison_add(comparison, DIVERGENCE_POLICY, used, NULL, NULL, fault));
    return redaction_compare_settings(comparison, receipt->content, &settings.record, fault);
}

/* The nodes that give this root are those that proved the receipt to be under the seal. */
static status_t check_in_place(ledger_t *ledger, const record_t *receipt, fault_t *fault)
{
    SCOPED(tree_free) tree_t earlier = {0};
    digest_t root;

    TRY(ledger_skip(&earlier, ledger, receipt->sequence, fault));
    TRY(tree_root(&root, &earlier, fault));
    return receipt_check(receipt, &root, fault);
}

status_t as_of_check_receipt(ledger_t *ledger, const record_t *receipt, const json_t *tools,
                             fault_t *fault)
{
    const json_t *content = receipt->content;
    SCOPED(comparison_free) comparison_t comparison = {0};
    json_auto_t *decision = NULL;

    TRY(check_in_place(ledger, receipt, fault));
    TRY(compare_rules(&comparison, ledger, receipt, fault));
    TRY(redaction_compare(&comparison, content, policy_tool(tools, content), fault));
    TRY(policy_evaluate_action(&decision, tools, content, fault));
    TRY(comparison_of_decisions(&comparison, doc_get(content, "decision"), decision, fault));
    if (comparison.reason != DIVERGENCE_NONE)
        return fault_no(fault, "receipt.mismatch", "its %s does not replay",
                        doc_text(json_array_get(comparison.differences, 0), "field"));
    return STATUS_OK;
}
