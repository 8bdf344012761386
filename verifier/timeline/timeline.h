/* State rebuilt from verified records. docs/timeline.md gives the JSON. Safe on any thread. */
#ifndef RELEVI_TIMELINE_TIMELINE_H
#define RELEVI_TIMELINE_TIMELINE_H

#include "verifier/check/check.h"
#include "verifier/timeline/period.h"

/* Filters as a user gave them. NULL selects everything. */
typedef struct {
    const char *start;
    const char *end;
    const char *event_types; /* separated by commas, as are the severities */
    const char *severities;
    const char *entity; /* TYPE or TYPE:ID */
    const char *release;
    const char *environment;
} timeline_texts_t;

/* Starts as {0}, which selects everything. It borrows from the texts. */
typedef struct {
    period_t period;
    unsigned event_types; /* sets of bits */
    unsigned severities;
    const char *entity_type;
    const char *entity_id;
    const char *release;
    const char *environment;
} timeline_filters_t;

MUST_CHECK status_t timeline_filters_read(timeline_filters_t *filters,
                                          const timeline_texts_t *texts, fault_t *fault);

typedef struct {
    bool verified;  /* false in the first pass, which verifies */
    uint64_t done;  /* records read in this pass */
    uint64_t total; /* 0 until `verified` */
} progress_t;

/* Any member may be NULL. A status other than STATUS_OK ends the run, with that status and fault.
 */
typedef struct {
    void *context;
    /* After every record of both passes. */
    status_t (*on_progress)(void *context, const progress_t *progress, fault_t *fault);
    /* Once, between the passes, valid or not: {valid, partial, verdict, checkpoint, keys, notes}.
     */
    status_t (*on_head)(void *context, json_t *head, fault_t *fault);
    /* Only for valid evidence. The snapshot is borrowed, and must not be changed. */
    status_t (*on_snapshot)(void *context, json_t *snapshot, fault_t *fault);
} timeline_listener_t;

/*
 * Reads the source twice: to verify it, and then for the snapshots, each from a record that is
 * the very one that was verified. STATUS_OK means that the run ended: ask the verdict. A filter
 * that names what valid evidence does not have is STATUS_BAD_INPUT.
 */
MUST_CHECK status_t timeline_run(verdict_t *verdict, const source_t *source,
                                 const check_options_t *checks, const timeline_filters_t *filters,
                                 const timeline_listener_t *listener, fault_t *fault);

enum {
    TIMELINE_MOST_MOMENTS = 2
};

/* A time as a user wrote it, or "now". A date is a period: its whole day. */
MUST_CHECK status_t timeline_moment_read(period_t *moment, const char *text, fault_t *fault);
/* The head, and the state at the end of each of one or two moments. Only entities filter it. */
MUST_CHECK status_t timeline_at(json_t **document, verdict_t *verdict, const source_t *source,
                                const check_options_t *checks, const timeline_filters_t *filters,
                                const period_t *moments, size_t moment_count, fault_t *fault);

#endif
