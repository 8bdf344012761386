/*
 * What runs in an environment: a list of placements, each a release on some of its targets by one
 * record. A list and its placements never change once made, so states share them.
 */
#ifndef RELEVI_TIMELINE_RUNNING_H
#define RELEVI_TIMELINE_RUNNING_H

#include "verifier/timeline/event.h"

/*
 * The list after a packet that went live. On the packet's targets it takes the place of each
 * release that has a component of the same name; their names are added to the event's `replaced`.
 */
MUST_CHECK status_t running_after(json_t **after, const json_t *before, event_t *event,
                                  fault_t *fault);
/* A copy of `old`, on only the targets that `rest`, what is left of it or NULL, has lost. */
MUST_CHECK status_t running_lost(json_t **lost, json_t *old, const json_t *rest, fault_t *fault);
bool running_reaches(const json_t *placement, const char *target);
/* {name: digest} of a packet's components; NULL if memory ran out. */
json_t *running_components(const json_t *content);

#endif
