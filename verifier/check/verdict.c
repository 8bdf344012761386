#include "verifier/check/verdict.h"

#include <inttypes.h>

#include "common/base/text.h"

bool verdict_is_valid(const verdict_t *verdict)
{
    return verdict->finished && verdict->problem_count == 0;
}

status_t verdict_require_valid(const verdict_t *verdict, fault_t *fault)
{
    const json_t *first = json_array_get(verdict->problems, 0);

    if (verdict_is_valid(verdict))
        return STATUS_OK;
    if (first == NULL)
        return fault_failed(fault, "the check did not finish");
    if (verdict->unchecked && verdict->problem_count == 1)
        return fault_failed(fault, "%s", doc_text(first, "message"));
    return fault_no(fault, "evidence.invalid", "invalid evidence: %s: %s (%s)",
                    doc_text(first, "where"), doc_text(first, "message"), doc_text(first, "code"));
}

void verdict_free(verdict_t *verdict)
{
    json_decref(verdict->problems);
    json_decref(verdict->proved);
    json_decref(verdict->not_proved);
    json_decref(verdict->summary);
    record_free(&verdict->manifest);
    buffer_free(&verdict->marks);
    buffer_free(&verdict->mark_texts);
    *verdict = (verdict_t){0};
}

where_t where_of(const record_t *record, uint64_t line)
{
    return (where_t){NULL, record->has_sequence, record->sequence, line, record->id};
}

static status_t push(json_t **array, json_t *item, fault_t *fault)
{
    if (*array == NULL)
        *array = json_array();
    return doc_push(*array, item, fault);
}

static json_t *sequence_or_null(bool has_sequence, uint64_t sequence)
{
    return has_sequence ? doc_number(sequence) : json_null();
}

static status_t add_problem(verdict_t *verdict, const where_t *where, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t label = {0};
    json_t *problem;

    if (where->label != NULL)
        buffer_append_text(&label, where->label);
    else if (where->has_sequence)
        buffer_printf(&label, "record %" PRIu64, where->sequence);
    else
        buffer_printf(&label, "entry %" PRIu64, where->line);
    TRY(buffer_check(&label, fault));
    TRY(doc_pack(&problem, fault, "{ss so so ss so}", "code",
                 fault->code != NULL ? fault->code : "evidence.invalid", "sequence",
                 sequence_or_null(where->has_sequence, where->sequence), "id",
                 doc_string(where->id), "where", label.data, "message",
                 doc_string(fault->message)));
    return push(&verdict->problems, problem, fault);
}

status_t verdict_take(verdict_t *verdict, status_t status, const where_t *where, bool *passed,
                      fault_t *fault)
{
    if (status != STATUS_OK && passed != NULL)
        *passed = false;
    if (status != STATUS_NO)
        return status;
    if (++verdict->problem_count > VERDICT_MOST_PROBLEMS)
        return STATUS_OK;
    return add_problem(verdict, where, fault);
}

status_t verdict_say(json_t **sentences, fault_t *fault, const char *format, ...)
{
    SCOPED(buffer_free) buffer_t sentence = {0};
    va_list arguments;

    va_start(arguments, format);
    buffer_vprintf(&sentence, format, arguments);
    va_end(arguments);
    TRY(buffer_check(&sentence, fault));
    return push(sentences, doc_string(sentence.data), fault);
}

status_t verdict_say_count(verdict_t *verdict, uint64_t count, const char *before, const char *noun,
                           const char *after, fault_t *fault)
{
    if (count == 0)
        return STATUS_OK;
    return verdict_say(&verdict->not_proved, fault, "%s %" PRIu64 " %s%s%s.", before, count, noun,
                       text_plural(count), after);
}

status_t verdict_say_exceptions(verdict_t *verdict, const exceptions_t *exceptions, fault_t *fault)
{
    TRY(verdict_say_count(verdict, exceptions->overrides, "That a decision allowed", "packet",
                          " recorded as an override", fault));
    TRY(verdict_say_count(verdict, exceptions->undecided, "That a decision allowed", "deployment",
                          " linked to none, or to one that a denial had replaced", fault));
    return STATUS_OK;
}

status_t verdict_add_mark(verdict_t *verdict, mark_t mark, const record_t *record, fault_t *fault)
{
    mark.id_at = verdict->mark_texts.size;
    buffer_printf(&verdict->mark_texts, "%.255s%c%.255s%c", record->id != NULL ? record->id : "", 0,
                  record->type != NULL ? record->type : "", 0);
    TRY(buffer_check(&verdict->mark_texts, fault));
    buffer_append(&verdict->marks, &mark, sizeof(mark));
    return buffer_check(&verdict->marks, fault);
}

size_t verdict_mark_count(const verdict_t *verdict)
{
    return BUFFER_COUNT(&verdict->marks, mark_t);
}

mark_t *verdict_mark_at(const verdict_t *verdict, size_t index)
{
    return &BUFFER_ITEMS(&verdict->marks, mark_t)[index];
}

const char *verdict_mark_type(const verdict_t *verdict, const mark_t *mark)
{
    return strchr(verdict->mark_texts.data + mark->id_at, '\0') + 1;
}

status_t verdict_compose_mark(json_t **item, const verdict_t *verdict, size_t index, fault_t *fault)
{
    const mark_t *mark = verdict_mark_at(verdict, index);
    const char *id = verdict->mark_texts.data + mark->id_at;
    const char *type = verdict_mark_type(verdict, mark);

    return doc_pack(item, fault, "{so so so sb sb so}", "sequence",
                    sequence_or_null(mark->has_sequence, mark->sequence), "id",
                    doc_string(id[0] != '\0' ? id : NULL), "packetType",
                    doc_string(type[0] != '\0' ? type : NULL), "signatureValid",
                    mark->signature_valid, "contentValid", mark->content_valid, "chainValid",
                    mark->chain_valid && mark->chain_unknown ? json_null()
                                                             : json_boolean(mark->chain_valid));
}

static json_t *list_or_empty(json_t *list)
{
    return list != NULL ? json_incref(list) : json_array();
}

status_t verdict_compose(json_t **document, const verdict_t *verdict, fault_t *fault)
{
    TRY(doc_pack(document, fault, "{sb sf so so so}", "valid", verdict_is_valid(verdict),
                 "problemCount", (double)verdict->problem_count, "problems",
                 list_or_empty(verdict->problems), "proved", list_or_empty(verdict->proved),
                 "notProved", list_or_empty(verdict->not_proved)));
    if (verdict->summary != NULL && json_object_update_missing(*document, verdict->summary) != 0)
        return fault_memory(fault);
    return STATUS_OK;
}
