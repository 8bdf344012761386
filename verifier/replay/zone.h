/* The machine's time-zone database. Only collecting facts reads it, never the evaluator. */
#ifndef RELEVI_REPLAY_ZONE_H
#define RELEVI_REPLAY_ZONE_H

#include "common/json/doc.h"

bool zone_exists(const char *zone);

/*
 * Adds to facts.zones the offset at `ms` of each zone that `gates` name and that it lacks; `*added`
 * counts them. libc offers this only through TZ, which is changed under a lock. A program with
 * threads must set TZ before it starts them, so that the list of variables is never moved.
 */
MUST_CHECK status_t zone_add_offsets(size_t *added, json_t *facts, const json_t *gates, int64_t ms,
                                     fault_t *fault);

#endif
