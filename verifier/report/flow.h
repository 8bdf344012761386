/* What a picture of releases moving through environments needs. */
#ifndef RELEVI_REPORT_FLOW_H
#define RELEVI_REPORT_FLOW_H

#include "verifier/timeline/event.h"
#include "verifier/timeline/timeline.h"

typedef struct {
    const timeline_filters_t *scope;
    json_t *open; /* environment -> release -> its span, which has not ended */
    json_t *spans;
    json_t *marks;
    int64_t first_ms;
    int64_t last_ms;
    bool is_crowded; /* there is more than a picture can show, so there is none */
} flow_t;

MUST_CHECK status_t flow_init(flow_t *flow, const timeline_filters_t *scope, fault_t *fault);
/* Takes every event, in or out of scope. `clock_ms` is the latest time so far. */
MUST_CHECK status_t flow_follow(flow_t *flow, const event_t *event, int64_t clock_ms,
                                fault_t *fault);
/* Takes those in scope. */
MUST_CHECK status_t flow_mark(flow_t *flow, const event_t *event, fault_t *fault);
/* JSON's null if there is nothing to draw. */
MUST_CHECK status_t flow_compose(json_t **composed, flow_t *flow, fault_t *fault);
void flow_free(flow_t *flow);

#endif
