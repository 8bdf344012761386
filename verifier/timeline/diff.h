#ifndef RELEVI_TIMELINE_DIFF_H
#define RELEVI_TIMELINE_DIFF_H

#include "common/json/doc.h"

/*
 * Gives [{field, before, after, operation}] for two objects, of which NULL is an empty one. Objects
 * are compared member by member, lists of objects place by place, and other lists whole.
 */
MUST_CHECK status_t diff_compose(json_t **diff, const json_t *before, const json_t *after,
                                 fault_t *fault);

#endif
