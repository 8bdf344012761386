#include "verifier/report/outside.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "verifier/timeline/exception.h"
#include "verifier/timeline/head.h"
#include "verifier/timeline/wording.h"

status_t outside_leave(outside_t *outside, const event_t *event, fault_t *fault)
{
    flawed_t decision = {event->record->sequence};

    if (!record_is(event->record, TYPE_DECISION) || json_array_size(event->exceptions) == 0)
        return STATUS_OK;
    DOC_EACH (exception, event->exceptions)
        decision.kinds |= 1U << exception_kind_of(doc_text(exception, "kind"));
    outside->decisions.value_size = sizeof(decision);
    return digest_map_put(&outside->decisions, &event->record->hash, &decision, fault);
}

void outside_follow(outside_t *outside, const event_t *event)
{
    digest_t hash;

    if (event->grounds == NULL ||
        !digest_parse(&hash, doc_text(event->record->content, "decisionEvidenceHash")))
        return;
    const flawed_t *decision = digest_map_find(&outside->decisions, &hash);
    if (decision == NULL)
        return;
    if (outside->resting++ == 0)
        outside->found.sequence = decision->sequence;
    outside->found.kinds |= decision->kinds;
}

void outside_free(outside_t *outside)
{
    digest_map_free(&outside->decisions);
}

status_t outside_note_decisions(json_t *head, const outside_t *outside, fault_t *fault)
{
    const char *separator = ": ";
    buffer_t text = {0};

    if (outside->resting == 0)
        return STATUS_OK;
    buffer_printf(&text,
                  "Not counted: the exceptions of the earlier decision behind %" PRIu64
                  " deployment%s here (%srecord %" PRIu64 ")",
                  outside->resting, text_plural(outside->resting),
                  outside->resting > 1 ? "the first is " : "", outside->found.sequence);
    for (size_t kind = 0; kind < EXCEPTION_KIND_COUNT; kind++)
        if ((outside->found.kinds >> kind & 1U) != 0) {
            buffer_printf(&text, "%s%s", separator, exception_kinds[kind].title);
            separator = ", ";
        }
    buffer_append_char(&text, '.');
    return head_note(head, wording_take(&text), fault);
}

status_t outside_note_drift(json_t *head, const json_t *view, const char *environment,
                            fault_t *fault)
{
    uint64_t count = 0;
    const char *name;
    const char *home;
    json_t *target;
    json_t *drift;

    json_object_foreach (doc_get(view, "targets"), name, target)
        json_object_foreach (doc_get(target, "drift"), home, drift)
            count += !doc_text_is(drift, "state", "clean") &&
                     (environment == NULL || home[0] == '\0' || text_equal(home, environment));
    if (count == 0)
        return STATUS_OK;
    return head_note(head,
                     json_sprintf("Not counted: %" PRIu64 " target%s already drifted or unchecked "
                                  "when the period began. The timeline at that time has the names.",
                                  count, text_plural(count)),
                     fault);
}
