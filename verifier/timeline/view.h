/* The state at one point, as far as the filters select it. */
#ifndef RELEVI_TIMELINE_VIEW_H
#define RELEVI_TIMELINE_VIEW_H

#include "verifier/timeline/filters.h"
#include "verifier/timeline/state.h"

/* {environments, targets, releases, policy, keys}. Releases are those that run, or the one named.
 */
MUST_CHECK status_t view_compose(json_t **view, const state_t *state, const selection_t *selection,
                                 fault_t *fault);
/* Adds to `list` each placement in a view, with its `environment`. */
MUST_CHECK status_t view_list_running(json_t *list, const json_t *view, fault_t *fault);
bool view_shows_placement(const selection_t *selection, const char *environment,
                          const json_t *placement);

#endif
