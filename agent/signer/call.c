#include "agent/signer/call.h"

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
