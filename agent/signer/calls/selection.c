/* The fields that select records. */
#include "agent/signer/calls/calls.h"

#include "common/base/text.h"
#include "common/base/timestamp.h"

/* An imported ledger may hold types that this version does not know, so only near misses fail. */
static status_t check_type(const char *type, fault_t *fault)
{
    if (type == NULL || text_is_one_of(type, record_types))
        return STATUS_OK;
    const char *closest =
        text_equal(type, "decision") ? TYPE_DECISION : text_closest(type, record_types);
    if (closest != NULL)
        return fault_input(fault, "unknown type %s (did you mean %s?)", type, closest);
    return STATUS_OK;
}

status_t selection_explain_nothing(buffer_t *note, const char *type, fault_t *fault)
{
    if (type == NULL || text_is_one_of(type, record_types))
        return STATUS_OK;
    buffer_append_text(note, "No record matches. relevi writes no such type, only ");
    text_append_choices(note, record_types);
    buffer_append_char(note, '.');
    return buffer_check(note, fault);
}

static status_t read_times(selection_t *selection, const char *from, const char *to, fault_t *fault)
{
    written_time_t time;

    if (from != NULL) {
        TRY_AT(timestamp_parse_written(&time, from, fault), fault, "--from");
        selection->from_ms = written_time_first(&time);
        selection->query.from_ms = &selection->from_ms;
    }
    if (to != NULL) {
        TRY_AT(timestamp_parse_written(&time, to, fault), fault, "--to");
        selection->to_ms = written_time_last(&time);
        selection->query.to_ms = &selection->to_ms;
    }
    if (from != NULL && to != NULL && selection->from_ms > selection->to_ms)
        return fault_input(fault, "--from %s is after --to %s", from, to);
    return STATUS_OK;
}

status_t selection_read(selection_t *selection, const json_t *fields, fault_t *fault)
{
    const char *last = doc_text(fields, "last");
    ledger_query_t *query = &selection->query;

    if (last != NULL && (!text_to_count(&selection->last, last) || selection->last == 0))
        return fault_input(fault, "--last %s: give a whole number, 1 or more", last);
    query->release = doc_text(fields, "release");
    query->environment = doc_text(fields, "environment");
    query->promotion_id = doc_text(fields, "promotionId");
    query->type = doc_text(fields, "type");
    TRY(read_times(selection, doc_text(fields, "from"), doc_text(fields, "to"), fault));
    selection->is_scoped = query->release != NULL || query->environment != NULL ||
                           query->from_ms != NULL || query->to_ms != NULL;
    return check_type(query->type, fault);
}
