#include "agent/signer/call.h"

#include "common/base/text.h"

const shape_t call_no_fields[] = {{0}};

status_t call_look_up(record_t *record, ledger_t *ledger, const char *id, call_finder_t find,
                      fault_t *fault)
{
    ledger_query_t query = {.id = id};
    uuid_text_t lower_case;
    uint64_t sequence;

    if (text_to_count(&sequence, id))
        query = (ledger_query_t){.sequence = &sequence};
    TRY(find(record, ledger, &query, fault));
    if (record->envelope == NULL && uuid_read(&lower_case, id))
        TRY(find(record, ledger, &(ledger_query_t){.id = lower_case.text}, fault));
    if (record->envelope == NULL)
        return fault_missing(fault, "the ledger has no record %s; see `relevi list`", id);
    return STATUS_OK;
}

status_t call_find_record(record_t *record, ledger_t *ledger, const char *id, fault_t *fault)
{
    return call_look_up(record, ledger, id, ledger_find, fault);
}

status_t call_read_since(record_t *since, const json_t *fields, fault_t *fault)
{
    if (doc_has(fields, "since") &&
        record_open(since, doc_get(fields, "since"), fault) != STATUS_OK)
        return fault_input(fault, "since: %s", fault->message);
    return STATUS_OK;
}

status_t outcome_compose(json_t **reply, const outcome_t *outcome, fault_t *fault)
{
    return doc_pack(reply, fault, "{sO sb}", "record", outcome->record.envelope, "repeated",
                    outcome->is_repeat);
}

status_t outcome_read(outcome_t *outcome, const json_t *reply, fault_t *fault)
{
    outcome->is_repeat = json_is_true(doc_get(reply, "repeated"));
    if (record_open(&outcome->record, doc_get(reply, "record"), fault) != STATUS_OK ||
        record_check_content(&outcome->record, fault) != STATUS_OK)
        return fault_failed(fault, "the reply is not a record: %s", fault->message);
    return STATUS_OK;
}
