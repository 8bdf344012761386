#include "agent/signer/actions/rules.h"

#include <inttypes.h>

#include "agent/ledger/walk.h"
#include "agent/signer/policy.h"
#include "agent/signer/retention/settings.h"

enum {
    MOST_READ_UNDER_LOCK = 1000 /* records */
};

/* A reading of the records from `from` on, with the newest of each type among them, or 0. */
typedef struct {
    uint64_t from;
    tree_t walked;
    uint64_t policy;
    uint64_t settings;
} reading_t;

static void reading_free(reading_t *reading)
{
    tree_free(&reading->walked);
}

/* A receipt that names the same thing passed this check, so only what follows it is read. */
static void reach_back(uint64_t *from, const record_t *found, const record_t *receipt,
                       bool receipt_agrees)
{
    const record_t *last = receipt_agrees && receipt->sequence > found->sequence ? receipt : found;

    if (found->envelope != NULL && last->sequence < *from)
        *from = last->sequence + 1;
}

/* Only the records from `*from` on can show that what was found is not the newest. */
static status_t look_up(uint64_t *from, rules_t *rules, ledger_t *ledger, fault_t *fault)
{
    SCOPED(record_free) record_t receipt = {0};

    TRY(policy_find_change(&rules->policy, ledger, fault));
    TRY(settings_find(&rules->settings, ledger, fault));
    TRY(ledger_find(&receipt, ledger, &(ledger_query_t){.type = TYPE_ACTION_RECEIPT}, fault));
    *from = ledger_size(ledger);
    reach_back(from, &rules->policy, &receipt,
               doc_text_is(receipt.content, "policySnapshot.bundleHash",
                           doc_text(rules->policy.content, "policy.bundleHash")));
    reach_back(from, &rules->settings, &receipt,
               doc_text_is(receipt.content, "action.settingsEvidenceId", rules->settings.id));
    return STATUS_OK;
}

static status_t note(void *context, const record_t *record, fault_t *fault)
{
    reading_t *reading = context;

    (void)fault;
    if (record_is(record, TYPE_POLICY_CHANGE))
        reading->policy = record->sequence;
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        reading->settings = record->sequence;
    return STATUS_OK;
}

/* It goes on where an earlier transaction left off, if that began early enough. */
static status_t read_from(reading_t *reading, ledger_t *ledger, uint64_t from, fault_t *fault)
{
    if (from < reading->from || from > reading->walked.size) {
        tree_free(&reading->walked);
        reading->from = from;
        TRY(ledger_skip(&reading->walked, ledger, from, fault));
    }
    return ledger_walk(&reading->walked, ledger, note, reading, fault);
}

static status_t check_newest(const record_t *found, uint64_t newest, fault_t *fault)
{
    if (found->envelope != NULL && newest > found->sequence)
        return fault_no(fault, "ledger.damaged",
                        "the look-up columns hide record %" PRIu64 "; run `relevi verify`", newest);
    return STATUS_OK;
}

status_t rules_begin(rules_t *rules, signer_t *signer, fault_t *fault)
{
    SCOPED(reading_free) reading_t reading = {0};
    uint64_t from = 0;

    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(look_up(&from, rules, signer->ledger, fault));
    if (ledger_size(signer->ledger) - from > MOST_READ_UNDER_LOCK) {
        TRY(signer_begin(signer, TRANSACTION_READ, fault));
        TRY(read_from(&reading, signer->ledger, from, fault));
        TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
        TRY(look_up(&from, rules, signer->ledger, fault));
    }
    TRY(read_from(&reading, signer->ledger, from, fault));
    TRY(check_newest(&rules->policy, reading.policy, fault));
    return check_newest(&rules->settings, reading.settings, fault);
}

void rules_free(rules_t *rules)
{
    record_free(&rules->policy);
    record_free(&rules->settings);
}
