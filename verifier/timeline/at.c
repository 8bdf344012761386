/* "What ran then, and who approved it?" */
#include "verifier/timeline/timeline.h"

#include "common/base/text.h"
#include "verifier/timeline/diff.h"
#include "verifier/timeline/head.h"
#include "verifier/timeline/moment.h"
#include "verifier/timeline/running.h"
#include "verifier/timeline/view.h"

typedef struct {
    walk_t walk;
    const period_t *periods;
    size_t count;
    moment_t moments[TIMELINE_MOST_MOMENTS];
    json_t *ended[TIMELINE_MOST_MOMENTS]; /* what ran for a part of the day */
} inquiry_t;

status_t timeline_moment_read(period_t *moment, const char *text, fault_t *fault)
{
    timestamp_text_t now = timestamp_format(timestamp_now());
    const char *time = text_equal_any_case(text, "now") ? now.text : text;

    return period_read(moment, time, "--at", time, "--at", fault);
}

static status_t watch(void *context, const event_t *next, fault_t *fault)
{
    inquiry_t *inquiry = context;

    for (size_t i = 0; i < inquiry->count; i++)
        TRY(moment_watch(&inquiry->moments[i], &inquiry->walk, next, fault));
    return STATUS_OK;
}

static const json_t *find_by_sequence(const json_t *placements, const json_t *wanted)
{
    DOC_EACH (placement, (json_t *)placements)
        if (doc_equal(doc_get(placement, "sequence"), doc_get(wanted, "sequence")))
            return placement;
    return NULL;
}

static bool lost_targets(const json_t *old, const json_t *now)
{
    return !doc_equal(doc_get(old, "targets"), doc_get(now, "targets")) ||
           json_array_size(doc_get(old, "exceptTargets")) !=
               json_array_size(doc_get(now, "exceptTargets"));
}

static status_t note_ended(json_t *ended, const selection_t *selection, const event_t *event,
                           fault_t *fault)
{
    const json_t *running = doc_get(event->after, "running");

    DOC_EACH (old, doc_get(event->before, "running")) {
        const json_t *rest = find_by_sequence(running, old);
        json_auto_t *item = NULL;

        if (old == rest || !lost_targets(old, rest))
            continue;
        TRY(running_lost(&item, old, rest, fault));
        if (!view_shows_placement(selection, event->environment, item))
            continue;
        TRY(doc_set(item, "environment", json_string(event->environment), fault));
        TRY(doc_set(item, "until", json_incref(doc_get(event->record->content, "generatedAt")),
                    fault));
        TRY(doc_push(ended, TAKE(item), fault));
    }
    return STATUS_OK;
}

static status_t follow(void *context, event_t *event, fault_t *fault)
{
    inquiry_t *inquiry = context;

    for (size_t i = 0; i < inquiry->count && event_is_execution(event); i++)
        if (inquiry->moments[i].view == NULL &&
            inquiry->walk.state.latest_ms > inquiry->periods[i].start_ms)
            TRY(note_ended(inquiry->ended[i], &inquiry->walk.selection, event, fault));
    return STATUS_OK;
}

static status_t add_state(json_t *document, const inquiry_t *inquiry, size_t index, fault_t *fault)
{
    const moment_t *moment = &inquiry->moments[index];

    TRY(moment_note_doubts(document, moment, fault));
    return doc_push(doc_get(document, "states"),
                    json_pack("{ss so sO sO}", "at", timestamp_format(moment->ms).text,
                              "lastSequence",
                              moment->next > 0 ? doc_number(moment->next - 1) : json_null(),
                              "state", moment->view, "replacedThatDay", inquiry->ended[index]),
                    fault);
}

static status_t answer(json_t *document, inquiry_t *inquiry, fault_t *fault)
{
    json_t *diff;

    for (size_t i = 0; i < inquiry->count; i++) {
        inquiry->moments[i].ms = inquiry->periods[i].end_ms;
        TRY(doc_pack(&inquiry->ended[i], fault, "[]"));
    }
    TRY(walk_events(&inquiry->walk, &(visitor_t){inquiry, watch, follow}, fault));
    TRY(watch(inquiry, NULL, fault));
    for (size_t i = 0; i < inquiry->count; i++)
        TRY(add_state(document, inquiry, i, fault));
    if (inquiry->count == 1)
        return STATUS_OK;
    TRY(diff_compose(&diff, inquiry->moments[0].view, inquiry->moments[1].view, fault));
    return doc_set(document, "diff", diff, fault);
}

static void inquiry_free(inquiry_t *inquiry)
{
    walk_free(&inquiry->walk);
    for (size_t i = 0; i < TIMELINE_MOST_MOMENTS; i++) {
        json_decref(inquiry->moments[i].view);
        json_decref(inquiry->ended[i]);
    }
}

static status_t check_question(const timeline_filters_t *filters, const period_t *moments,
                               size_t count, fault_t *fault)
{
    if (count == 0 || count > TIMELINE_MOST_MOMENTS)
        return fault_input(fault, "give one time for a state, or two for their difference");
    if (count == 2 && moments[0].end_ms > moments[1].end_ms)
        return fault_input(fault, "the first time is after the second; give the earlier one first");
    if (filters->period.has_start || filters->period.has_end || filters->event_types != 0 ||
        filters->severities != 0 || (filters->entity_type != NULL && !filters_target(filters)))
        return fault_input(fault, "the state at a time can be narrowed only to a release, an "
                                  "environment or a target");
    return STATUS_OK;
}

status_t timeline_at(json_t **document, verdict_t *verdict, const source_t *source,
                     const check_options_t *checks, const timeline_filters_t *filters,
                     const period_t *moments, size_t moment_count, fault_t *fault)
{
    SCOPED(inquiry_free) inquiry_t inquiry = {{source, {filters}}, moments, moment_count};
    json_auto_t *pending = NULL;

    TRY(check_question(filters, moments, moment_count, fault));
    TRY(walk_verify(&inquiry.walk, verdict, checks, fault));
    TRY(head_compose(&pending, verdict, fault));
    TRY(doc_set(pending, "states", json_array(), fault));
    TRY(doc_set(pending, "diff", json_null(), fault));
    if (verdict_is_valid(verdict))
        TRY(answer(pending, &inquiry, fault));
    *document = TAKE(pending);
    return STATUS_OK;
}
