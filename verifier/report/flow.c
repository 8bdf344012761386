#include "verifier/report/flow.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "verifier/report/report.h"
#include "verifier/timeline/wording.h"

status_t flow_init(flow_t *flow, const timeline_filters_t *scope, fault_t *fault)
{
    *flow = (flow_t){scope, json_object(), json_array(), json_array(), INT64_MAX, INT64_MIN};
    if (flow->open == NULL || flow->spans == NULL || flow->marks == NULL)
        return fault_memory(fault);
    return STATUS_OK;
}

void flow_free(flow_t *flow)
{
    json_decref(flow->open);
    json_decref(flow->spans);
    json_decref(flow->marks);
}

/* Takes `item` over. */
static status_t add(flow_t *flow, json_t *list, json_t *item, fault_t *fault)
{
    json_auto_t *owned = item;

    flow->is_crowded |= json_array_size(list) >= REPORT_MOST_ENTRIES;
    return flow->is_crowded ? STATUS_OK : doc_push(list, TAKE(owned), fault);
}

static status_t close_span(flow_t *flow, json_t *open, const char *release, int64_t ms,
                           fault_t *fault)
{
    json_auto_t *span = json_incref(json_object_get(open, release));

    json_object_del(open, release);
    if (span == NULL || !period_covers(&flow->scope->period, ms))
        return STATUS_OK;
    TRY(doc_set(span, "to", json_string(timestamp_format(ms).text), fault));
    return add(flow, flow->spans, TAKE(span), fault);
}

static status_t open_span(flow_t *flow, json_t *open, const event_t *event, int64_t ms,
                          fault_t *fault)
{
    if (json_object_get(open, event->release) != NULL ||
        (flow->scope->release != NULL && !text_equal(flow->scope->release, event->release)))
        return STATUS_OK;
    return doc_set(open, event->release,
                   json_pack("{ss ss ss sn sf}", "environment", event->environment, "release",
                             event->release, "from", timestamp_format(ms).text, "to", "sequence",
                             (double)event->record->sequence),
                   fault);
}

status_t flow_follow(flow_t *flow, const event_t *event, int64_t clock_ms, fault_t *fault)
{
    const timeline_filters_t *scope = flow->scope;
    bool is_over = scope->period.has_end && clock_ms > scope->period.end_ms;

    flow->last_ms = is_over ? scope->period.end_ms : clock_ms;
    if (is_over || !packet_went_live(event->record) ||
        (scope->environment != NULL && !text_equal(scope->environment, event->environment)))
        return STATUS_OK;
    if (json_object_get(flow->open, event->environment) == NULL)
        TRY(doc_set(flow->open, event->environment, json_object(), fault));
    json_t *open = json_object_get(flow->open, event->environment);
    DOC_EACH (replaced, event->replaced)
        if (!doc_find(doc_get(event->after, "running"), "release", json_string_value(replaced)))
            TRY(close_span(flow, open, json_string_value(replaced), clock_ms, fault));
    return open_span(flow, open, event, clock_ms, fault);
}

static const char *mark_kind(const event_t *event)
{
    const char *outcome = event_outcome(event);

    if (record_is(event->record, TYPE_DRIFT_REPORT))
        return text_equal(outcome, "drifted") ? "drift" : NULL;
    if (!record_is_packet(event->record))
        return NULL;
    if (!text_equal(outcome, "succeeded"))
        return outcome;
    if (event_override(event) != NULL)
        return "override";
    return record_is(event->record, TYPE_DEPLOYMENT) ? "deployed" : event->record->type;
}

status_t flow_mark(flow_t *flow, const event_t *event, fault_t *fault)
{
    const char *kind = mark_kind(event);

    if (kind == NULL || event->environment == NULL || flow->is_crowded)
        return STATUS_OK;
    flow->first_ms = event->ms < flow->first_ms ? event->ms : flow->first_ms;
    return add(flow, flow->marks,
               json_pack("{ss ss? ss sf ss so}", "environment", event->environment, "release",
                         event->release, "timestamp", timestamp_format(event->ms).text, "sequence",
                         (double)event->record->sequence, "kind", kind, "label",
                         event_describe(event)),
               fault);
}

static status_t add_open_spans(flow_t *flow, json_t *environments, fault_t *fault)
{
    const char *environment;
    const char *release;
    json_t *open;
    json_t *span;

    json_object_foreach (flow->open, environment, open) {
        json_object_foreach (open, release, span)
            TRY(add(flow, flow->spans, json_incref(span), fault));
        if (doc_find(flow->spans, "environment", environment) != NULL)
            TRY(doc_push(environments, json_string(environment), fault));
    }
    return STATUS_OK;
}

status_t flow_compose(json_t **composed, flow_t *flow, fault_t *fault)
{
    const period_t *period = &flow->scope->period;
    int64_t from = period->has_start ? period->start_ms : flow->first_ms;
    json_auto_t *environments = NULL;

    TRY(doc_pack(&environments, fault, "[]"));
    TRY(add_open_spans(flow, environments, fault));
    DOC_EACH (mark, flow->marks)
        TRY(names_include_once(environments, doc_text(mark, "environment"), fault));
    *composed = json_null();
    if (flow->is_crowded || json_array_size(environments) == 0 || from > flow->last_ms)
        return STATUS_OK;
    return doc_pack(composed, fault, "{ss ss sO sO sO}", "from", timestamp_format(from).text, "to",
                    timestamp_format(flow->last_ms).text, "environments", environments, "spans",
                    flow->spans, "marks", flow->marks);
}
