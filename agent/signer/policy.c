#include "agent/signer/policy.h"

#include <inttypes.h>

#include "agent/signer/draft.h"
#include "common/base/timestamp.h"
#include "common/policy/change.h"
#include "common/policy/policy.h"
#include "verifier/replay/zone.h"

status_t policy_find_change(record_t *change, ledger_t *ledger, fault_t *fault)
{
    return ledger_find(change, ledger, &(ledger_query_t){.type = TYPE_POLICY_CHANGE}, fault);
}

static status_t read_change(json_t **policy, const char **yaml, const record_t *change,
                            policy_parser_t parse, fault_t *fault)
{
    TRY(policy_change_read(yaml, change, fault));
    return parse(policy, span_of(*yaml), NULL, fault);
}

static status_t load(json_t **policy, json_t **snapshot, const record_t *change,
                     policy_parser_t parse, int64_t now, fault_t *fault)
{
    const char *yaml = NULL;

    /* One that cannot be read must never count as "no policy". */
    if (change->envelope != NULL)
        TRY_AT(
            read_change(policy, &yaml, change, parse, fault), fault,
            "upgrade relevi or run `relevi policy set`: cannot use the policy of record %" PRIu64,
            change->sequence);
    return doc_pack(snapshot, fault, "{sO? ss? ss}", "bundleHash",
                    doc_get(change->content, "policy.bundleHash"), "bundleYaml", yaml, "capturedAt",
                    timestamp_format(now).text);
}

status_t policy_load_active(json_t **policy, json_t **snapshot, ledger_t *ledger, int64_t now,
                            fault_t *fault)
{
    SCOPED(record_free) record_t change = {0};

    TRY(policy_find_change(&change, ledger, fault));
    return load(policy, snapshot, &change, policy_parse, now, fault);
}

status_t policy_load_tools(json_t **tools, json_t **snapshot, const record_t *change, int64_t now,
                           fault_t *fault)
{
    return load(tools, snapshot, change, policy_parse_tools, now, fault);
}

status_t operation_set_policy(outcome_t *outcome, signer_t *signer, const request_t *request,
                              fault_t *fault)
{
    const json_t *fields = request->fields;
    span_t yaml = span_of(doc_text(fields, "yaml"));
    SCOPED(record_free) record_t previous = {0};
    json_auto_t *policy = NULL;
    json_auto_t *content = NULL;
    digest_t hash;

    TRY(policy_parse(&policy, yaml, zone_exists, fault));
    TRY(digest_of(&hash, yaml, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(policy_find_change(&previous, signer->ledger, fault));
    TRY(doc_pack(&content, fault, "{s{ss sO sO? sO? sO?}}", "policy", "bundleHash",
                 digest_format(&hash).text, "bundleYaml", doc_get(fields, "yaml"), "previousHash",
                 doc_get(previous.content, "policy.bundleHash"), "requester",
                 doc_get(fields, "requester"), "reason", doc_get(fields, "reason")));
    TRY(draft_find_repeat(outcome, content, signer->ledger, TYPE_POLICY_CHANGE, request,
                          doc_get(fields, "yaml"), fault));
    if (outcome->is_repeat && outcome->record.sequence != previous.sequence)
        return fault_no(fault, "idempotency.outdated",
                        "this policy was set in record %" PRIu64 ", and has since been replaced",
                        outcome->record.sequence);
    if (outcome->is_repeat)
        return STATUS_OK;
    return draft_commit(outcome, signer, TYPE_POLICY_CHANGE, content, request, fault);
}
