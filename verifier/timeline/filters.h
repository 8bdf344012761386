/* Applying timeline_filters_t. */
#ifndef RELEVI_TIMELINE_FILTERS_H
#define RELEVI_TIMELINE_FILTERS_H

#include "verifier/timeline/event.h"
#include "verifier/timeline/timeline.h"

extern const char *const filters_event_types[];
extern const char *const filters_entity_types[];

/* What a first pass finds out about the names that the filters give. Starts as {filters}. */
typedef struct {
    const timeline_filters_t *filters;
    bool saw_release;
    bool saw_environment;
    bool saw_target;
    json_t *homes; /* the environments that the target is named in */
} selection_t;

MUST_CHECK status_t selection_survey(selection_t *selection, const record_t *record,
                                     fault_t *fault);
/* A misspelt name would otherwise read as "nothing happened". */
MUST_CHECK status_t selection_check_names(const selection_t *selection, bool is_partial,
                                          fault_t *fault);
bool selection_shows(const selection_t *selection, const event_t *event);
void selection_free(selection_t *selection);

/* The target that the filters name, or NULL. */
const char *filters_target(const timeline_filters_t *filters);
/* Finds `text` among `choices`, or names them. */
MUST_CHECK status_t filters_choose(size_t *index, const char *text, const char *what,
                                   const char *const *choices, fault_t *fault);

#endif
