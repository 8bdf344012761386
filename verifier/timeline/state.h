/* All that the records so far add up to. An entity's state never changes, but is replaced. */
#ifndef RELEVI_TIMELINE_STATE_H
#define RELEVI_TIMELINE_STATE_H

#include "common/crypto/digest_map.h"
#include "verifier/timeline/event.h"

typedef struct {
    json_t *entities; /* type -> ID -> state */
    json_t *releases; /* name -> state, as text, since a ledger may have very many */
    json_t *homes;    /* target -> the environments that it was named in */
    digest_text_t current_key;

    digest_map_t packets; /* contentHash -> its place in `texts` */
    buffer_t texts; /* for each packet: its release, its environment and a decision's grounds */
    uint64_t count;
    int64_t previous_ms;
    int64_t latest_ms; /* the ledger's clock, which no record turns back */
} state_t;

MUST_CHECK status_t state_init(state_t *state, fault_t *fault);
void state_free(state_t *state);

/* Applies the next record, and completes `event`, which is as event_open() left it. */
MUST_CHECK status_t state_apply(state_t *state, event_t *event, fault_t *fault);

/* ID -> state, for a type other than release and target. Borrowed; NULL if there are none. */
json_t *state_all(const state_t *state, const char *type);
/* These two are new references, and NULL for a name that no record has given. */
MUST_CHECK status_t state_release(json_t **release, const state_t *state, const char *name,
                                  fault_t *fault);
MUST_CHECK status_t state_target(json_t **target, const state_t *state, const char *name,
                                 fault_t *fault);

/* For the changes_*.c files. Each takes `members` over, and lays it over what is there. */
MUST_CHECK status_t state_put(state_t *state, const char *type, const char *id, json_t *members,
                              fault_t *fault);
/* As state_put, and makes that the event's entity. */
MUST_CHECK status_t state_change(state_t *state, event_t *event, const char *type, const char *id,
                                 json_t *members, fault_t *fault);
MUST_CHECK status_t state_keep_release(state_t *state, const char *name, const json_t *release,
                                       fault_t *fault);

/* changes_release.c */
MUST_CHECK status_t change_by_packet(state_t *state, event_t *event, fault_t *fault);
MUST_CHECK status_t change_by_replay(state_t *state, event_t *event, fault_t *fault);
MUST_CHECK status_t change_by_drift(state_t *state, event_t *event, fault_t *fault);
/* changes_ledger.c */
MUST_CHECK status_t change_ledger_wide(state_t *state, event_t *event, fault_t *fault);

#endif
