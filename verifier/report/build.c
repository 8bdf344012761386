#include "verifier/report/builder.h"

#include "common/base/text.h"
#include "verifier/timeline/head.h"
#include "verifier/timeline/view.h"

static bool is_audit(const report_options_t *options)
{
    return options->type == REPORT_RELEASE_AUDIT || options->type == REPORT_ENVIRONMENT_AUDIT;
}

static bool is_wanted_packet(const char *wanted, const record_t *record)
{
    uint64_t sequence;

    return text_to_count(&sequence, wanted) ? record->sequence == sequence
                                            : text_equal_any_case(wanted, record->id);
}

/* A host that lost its sticker names no release. Nothing shows that it is about another. */
static bool may_concern(const char *wanted, const char *name, const event_t *event)
{
    return wanted == NULL ||
           (name != NULL ? text_equal(wanted, name) : json_array_size(event->exceptions) > 0);
}

/* A change of policy or key bears on every release and environment, so no name leaves it out. */
static bool is_in_scope(const report_options_t *options, const event_t *event)
{
    const timeline_filters_t *scope = &options->scope;

    if (!period_covers(&scope->period, event->ms))
        return false;
    if (event_is_ledger_wide(event))
        return !is_audit(options);
    return may_concern(scope->release, event->release, event) &&
           may_concern(scope->environment, event->environment, event);
}

static status_t watch(void *context, const event_t *next, fault_t *fault)
{
    builder_t *builder = context;

    TRY(moment_watch(&builder->start, &builder->walk, next, fault));
    return moment_watch(&builder->end, &builder->walk, next, fault);
}

static status_t take_event(void *context, event_t *event, fault_t *fault)
{
    builder_t *builder = context;

    TRY(flow_follow(&builder->flow, event, builder->walk.state.latest_ms, fault));
    TRY(builder_add_divergence(builder, event, fault));
    if (!is_in_scope(builder->options, event))
        return outside_leave(&builder->outside, event, fault);
    outside_follow(&builder->outside, event);
    TRY(flow_mark(&builder->flow, event, fault));
    return builder_add_event(builder, event, fault);
}

static status_t take_packet(void *context, event_t *event, fault_t *fault)
{
    builder_t *builder = context;

    if (doc_has(builder->document, "record"))
        return STATUS_OK;
    if (!is_wanted_packet(builder->options->packet, event->record))
        return outside_leave(&builder->outside, event, fault);
    outside_follow(&builder->outside, event);
    return builder_add_packet(builder, event, fault);
}

static status_t find_packet(builder_t *builder, fault_t *fault)
{
    TRY(walk_events(&builder->walk, &(visitor_t){builder, .after = take_packet}, fault));
    if (!doc_has(builder->document, "record"))
        return fault_input(fault, "the evidence has no record %s; `timeline` lists them",
                           builder->options->packet);
    return outside_note_decisions(builder->document, &builder->outside, fault);
}

static status_t add_running(builder_t *builder, fault_t *fault)
{
    const period_t *period = &builder->options->scope.period;
    json_t *document = builder->document;

    if (period->has_start)
        TRY(moment_note_doubts(document, &builder->start, fault));
    if (period->has_end)
        TRY(moment_note_doubts(document, &builder->end, fault));
    TRY(view_list_running(doc_get(document, "runningAtStart"), builder->start.view, fault));
    return view_list_running(doc_get(document, "runningAtEnd"), builder->end.view, fault);
}

static status_t add_flow(builder_t *builder, fault_t *fault)
{
    json_t *flow;

    TRY(flow_compose(&flow, &builder->flow, fault));
    TRY(doc_set(builder->document, "flow", flow, fault));
    if (!builder->flow.is_crowded)
        return STATUS_OK;
    return head_note(builder->document,
                     json_string("There is too much for a picture; a narrower scope gives one."),
                     fault);
}

static status_t note_unreplayed(const builder_t *builder, fault_t *fault)
{
    return head_note(builder->document,
                     json_sprintf("Decisions were not replayed for this report%s. A compliance "
                                  "summary has every kind of exception.",
                                  is_audit(builder->options)
                                      ? ", and it leaves out actions and changes of policy and key"
                                      : ""),
                     fault);
}

static status_t replay(builder_t *builder, const verdict_t *verdict, const check_options_t *checks,
                       fault_t *fault)
{
    json_auto_t *report = NULL;

    TRY(walk_replay(&report, &builder->walk, verdict, checks, fault));
    return builder_take_replay(builder, report, fault);
}

static status_t survey(builder_t *builder, const verdict_t *verdict, const check_options_t *checks,
                       fault_t *fault)
{
    const period_t *period = &builder->options->scope.period;
    json_t *summary;

    builder->start.ms = period->has_start ? period->start_ms - 1 : INT64_MIN;
    builder->end.ms = period->has_end ? period->end_ms : INT64_MAX;
    TRY(flow_init(&builder->flow, &builder->options->scope, fault));
    TRY(builder->options->type == REPORT_COMPLIANCE_SUMMARY
            ? replay(builder, verdict, checks, fault)
            : note_unreplayed(builder, fault));
    TRY(walk_events(&builder->walk, &(visitor_t){builder, watch, take_event}, fault));
    TRY(watch(builder, NULL, fault));
    TRY(outside_note_decisions(builder->document, &builder->outside, fault));
    TRY(outside_note_drift(builder->document, builder->start.view,
                           builder->options->scope.environment, fault));
    TRY(add_running(builder, fault));
    TRY(add_flow(builder, fault));
    TRY(totals_list_environments(builder->document, &builder->totals, fault));
    /* Another type would give 0 for the kinds that it does not look for. */
    if (builder->options->type == REPORT_COMPLIANCE_SUMMARY)
        TRY(totals_list_exceptions(builder->document, &builder->totals, fault));
    TRY(totals_compose_summary(&summary, &builder->totals, fault));
    return doc_set(builder->document, "summary", summary, fault);
}

void builder_free(builder_t *builder)
{
    json_decref(builder->document);
    walk_free(&builder->walk);
    totals_free(&builder->totals);
    flow_free(&builder->flow);
    json_decref(builder->start.view);
    json_decref(builder->end.view);
    json_decref(builder->releases);
    json_decref(builder->divergences);
    digest_map_free(&builder->listed);
    outside_free(&builder->outside);
}

status_t report_build(json_t **document, verdict_t *verdict, const source_t *source,
                      const check_options_t *checks, const report_options_t *options,
                      fault_t *fault)
{
    SCOPED(builder_free)
    builder_t builder = {
        options, .releases = json_object(),
        .walk = {source, {&options->scope}, options->on_progress, options->context}};
    check_options_t marking = *checks;

    marking.keep_marks = true;
    TRY(walk_verify(&builder.walk, verdict, &marking, fault));
    TRY(document_open(&builder.document, verdict, options, fault));
    if (verdict_is_valid(verdict))
        TRY(options->type == REPORT_PACKET ? find_packet(&builder, fault)
                                           : survey(&builder, verdict, checks, fault));
    TRY(document_lay_out(builder.document, options, fault));
    *document = TAKE(builder.document);
    return STATUS_OK;
}
