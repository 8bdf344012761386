/* One record, and what it means in the light of those before it. */
#ifndef RELEVI_TIMELINE_EVENT_H
#define RELEVI_TIMELINE_EVENT_H

#include "common/evidence/record.h"

#define ENTITY_ENVIRONMENT "environment"
#define ENTITY_TARGET "target"
#define ENTITY_RELEASE "release"
#define ENTITY_POLICY "policy"
#define ENTITY_KEY "key"
#define ENTITY_ACTION "action"
#define ENTITY_LEDGER "ledger"

typedef enum {
    SEVERITY_INFO,
    SEVERITY_WARNING,
    SEVERITY_ERROR,
} severity_t;

/* Indexed by severity_t; ends with NULL. */
extern const char *const severity_names[];

/* Starts as {0}. The texts are borrowed, and last until the next record is applied. */
typedef struct {
    const record_t *record;
    int64_t ms;
    const char *release; /* either may be NULL */
    const char *environment;
    const char *entity_type;
    const char *entity_id;
    bool is_backdated; /* the record before it has a later time */
    /* Why it went out with neither a decision that held nor an override; otherwise NULL. */
    const char *undecided;
    bool has_other_components; /* than its release had before */

    json_t *targets;    /* names */
    json_t *grounds;    /* the decision that it rests on: {actors, targets, override}, or NULL */
    json_t *approvers;  /* of its decision, where it rests on one */
    json_t *replaced;   /* the releases whose place it took */
    json_t *exceptions; /* [{kind, detail}] */
    json_t *before;     /* the entity's state; NULL while it has none */
    json_t *after;
} event_t;

/* Fills in what the record shows by itself: its time, release, environment and targets. */
MUST_CHECK status_t event_open(event_t *event, const record_t *record, fault_t *fault);
void event_free(event_t *event);

/* A deployment, rollback or A/B promotion, whatever came of it. */
bool event_is_execution(const event_t *event);
/* Keys, policies, actions and the like belong to no one release or environment. */
bool event_is_ledger_wide(const event_t *event);
/* Such as "allowed", "failed" or "drifted"; NULL for a record that has none. */
const char *event_outcome(const event_t *event);
severity_t event_severity(const event_t *event);
/* The tool that an action_receipt is about, and who asked for it. */
const char *event_tool(const event_t *event);
const char *event_actor(const event_t *event);
/* The reason for its override, or for that of its decision; otherwise NULL. */
json_t *event_override(const event_t *event);
/* The content of a packet or receipt, which have `actors` and `decision`; otherwise NULL. */
const json_t *event_verdict(const event_t *event);

/* describe.c: one line; NULL if memory ran out. */
json_t *event_describe(const event_t *event);
/* A snapshot without its index and its two states. */
MUST_CHECK status_t event_compose(json_t **entry, const event_t *event, fault_t *fault);

#endif
