/* Two passes over a source: the first verifies it, the second shows only what the first verified.
 */
#ifndef RELEVI_TIMELINE_WALK_H
#define RELEVI_TIMELINE_WALK_H

#include "verifier/timeline/filters.h"
#include "verifier/timeline/state.h"

/* Set the members down to `context`; the rest start as zero. */
typedef struct {
    const source_t *source;
    selection_t selection;
    status_t (*on_progress)(void *context, const progress_t *progress, fault_t *fault);
    void *context;

    state_t state;
    buffer_t hashes; /* of the records that were verified */
    progress_t progress;
    bool stopped; /* by `stop`, a fault that must not be taken for one of the evidence */
    fault_t stop;
} walk_t;

/* Either function may be NULL. */
typedef struct {
    void *context;
    status_t (*before)(void *context, const event_t *opened, fault_t *fault);
    status_t (*after)(void *context, event_t *applied, fault_t *fault);
} visitor_t;

/* As check_source(). For valid evidence it also checks the names in the filters. */
MUST_CHECK status_t walk_verify(walk_t *walk, verdict_t *verdict, const check_options_t *checks,
                                fault_t *fault);
/* Applies every record to the state. Only after walk_verify() gave a valid verdict. */
MUST_CHECK status_t walk_events(walk_t *walk, const visitor_t *visitor, fault_t *fault);
/* Between the passes: replays the same evidence, and gives replay.h's report. */
MUST_CHECK status_t walk_replay(json_t **report, walk_t *walk, const verdict_t *verdict,
                                const check_options_t *checks, fault_t *fault);
void walk_free(walk_t *walk);

#endif
