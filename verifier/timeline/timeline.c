#include "verifier/timeline/timeline.h"

#include "verifier/timeline/head.h"
#include "verifier/timeline/walk.h"

typedef struct {
    const selection_t *selection;
    const timeline_listener_t *listener;
    uint64_t shown;
} teller_t;

static status_t tell(void *context, event_t *event, fault_t *fault)
{
    teller_t *teller = context;
    const timeline_listener_t *listener = teller->listener;
    json_auto_t *snapshot = NULL;
    json_auto_t *entry = NULL;
    json_auto_t *states = NULL;

    if (listener->on_snapshot == NULL || !selection_shows(teller->selection, event))
        return STATUS_OK;
    TRY(doc_pack(&snapshot, fault, "{sf}", "snapshotIndex", (double)teller->shown++));
    TRY(event_compose(&entry, event, fault));
    TRY(doc_merge(snapshot, entry, fault));
    TRY(doc_pack(&states, fault, "{sO? sO?}", "stateBefore", event->before, "stateAfter",
                 event->after));
    TRY(doc_merge(snapshot, states, fault));
    return listener->on_snapshot(listener->context, snapshot, fault);
}

status_t timeline_run(verdict_t *verdict, const source_t *source, const check_options_t *checks,
                      const timeline_filters_t *filters, const timeline_listener_t *listener,
                      fault_t *fault)
{
    SCOPED(walk_free) walk_t walk = {source, {filters}, listener->on_progress, listener->context};
    teller_t teller = {&walk.selection, listener};
    json_auto_t *head = NULL;

    TRY(walk_verify(&walk, verdict, checks, fault));
    TRY(head_compose(&head, verdict, fault));
    if (listener->on_head != NULL)
        TRY(listener->on_head(listener->context, head, fault));
    if (!verdict_is_valid(verdict))
        return STATUS_OK;
    return walk_events(&walk, &(visitor_t){&teller, .after = tell}, fault);
}
