/* The state that the parts of report.h share. */
#ifndef RELEVI_REPORT_BUILDER_H
#define RELEVI_REPORT_BUILDER_H

#include "verifier/report/flow.h"
#include "verifier/report/outside.h"
#include "verifier/report/report.h"
#include "verifier/report/table.h"
#include "verifier/report/totals.h"
#include "verifier/timeline/moment.h"

/* Starts as {options}. */
typedef struct {
    const report_options_t *options;
    json_t *document;
    walk_t walk;
    totals_t totals;
    flow_t flow;
    moment_t start;
    moment_t end;
    json_t *releases;    /* a hash of name and components -> its item in the document */
    json_t *divergences; /* a record's ID -> what replay found */
    digest_map_t listed; /* the hashes of the entries' records */
    size_t entry_bytes;
    outside_t outside;
} builder_t;

void builder_free(builder_t *builder);

/* document.c: every member, with nothing of any record in it yet. */
MUST_CHECK status_t document_open(json_t **document, const verdict_t *verdict,
                                  const report_options_t *options, fault_t *fault);
/* layout.c: `totals`, `about` and `tables`, from the other members. */
MUST_CHECK status_t document_lay_out(json_t *document, const report_options_t *options,
                                     fault_t *fault);
/* figures.c */
MUST_CHECK status_t document_add_figures(json_t *document, fault_t *fault);

/* entries.c: counts an event that is in scope, and lists it if the report's type does. */
MUST_CHECK status_t builder_add_event(builder_t *builder, const event_t *event, fault_t *fault);
/* divergences.c */
MUST_CHECK status_t builder_take_replay(builder_t *builder, const json_t *replay, fault_t *fault);
MUST_CHECK status_t builder_add_divergence(const builder_t *builder, event_t *event,
                                           fault_t *fault);
/* packet.c: makes the document one about this event's record. */
MUST_CHECK status_t builder_add_packet(builder_t *builder, const event_t *event, fault_t *fault);

#endif
