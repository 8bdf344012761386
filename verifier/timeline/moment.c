#include "verifier/timeline/moment.h"

#include "common/base/text.h"
#include "verifier/timeline/head.h"
#include "verifier/timeline/view.h"

status_t moment_watch(moment_t *moment, const walk_t *walk, const event_t *next, fault_t *fault)
{
    bool is_due = next != NULL && next->ms <= moment->ms;

    if (moment->view != NULL)
        moment->latecomers += is_due;
    else if (is_due)
        moment->next = next->record->sequence + 1;
    else
        return view_compose(&moment->view, &walk->state, &walk->selection, fault);
    return STATUS_OK;
}

status_t moment_note_doubts(json_t *head, const moment_t *moment, fault_t *fault)
{
    const char *signed_at = doc_text(head, "checkpoint.signedAt");
    timestamp_text_t time = timestamp_format(moment->ms);
    int64_t signed_ms;

    if (moment->latecomers > 0)
        TRY(head_note(head,
                      json_sprintf("Times are out of order: the state at %s leaves out %.0f "
                                   "record%s dated no later, but written after a later one.",
                                   time.text, (double)moment->latecomers,
                                   text_plural(moment->latecomers)),
                      fault));
    if (!timestamp_parse(&signed_ms, signed_at) || moment->ms <= signed_ms)
        return STATUS_OK;
    return head_note(
        head,
        json_sprintf("The evidence was signed at %s, and shows nothing from then to %s.", signed_at,
                     time.text),
        fault);
}
