/*
 * Memory for JSON values that all end together. Allocating and freeing a packet's values one by one
 * costs half as much as its signature.
 */
#ifndef RELEVI_CHECK_SCRATCH_H
#define RELEVI_CHECK_SCRATCH_H

#include <stddef.h>

/* Starts as {0}. */
typedef struct {
    struct block *newest;
    size_t used; /* of that block */
} scratch_t;

/*
 * Until it is called with NULL, the JSON that this thread makes lives in `scratch`, and the thread
 * must change and free no other. Afterwards any thread may read those values and borrow references,
 * but neither change them nor drop their last reference: they end with scratch_free().
 */
void scratch_use(scratch_t *scratch);
void scratch_free(scratch_t *scratch);

#endif
