#include "verifier/check/scratch.h"

#include <jansson.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stdint.h>

#include "common/base/limits.h"
#include "common/base/macros.h"

#define BLOCK_BYTES (32 * KIB)

struct block {
    struct block *older;
    size_t size;
    alignas(max_align_t) char bytes[];
};

static _Thread_local scratch_t *in_use;

static bool add_block(scratch_t *scratch, size_t size)
{
    struct block *block = malloc(sizeof(*block) + size);

    if (block == NULL)
        return false;
    *block = (struct block){scratch->newest, size};
    *scratch = (scratch_t){block};
    return true;
}

static void *allocate(size_t size)
{
    scratch_t *scratch = in_use;

    if (scratch == NULL)
        return malloc(size);
    if (size > SIZE_MAX / 2)
        return NULL;
    size += -size % alignof(max_align_t);
    if ((scratch->newest == NULL || size > scratch->newest->size - scratch->used) &&
        !add_block(scratch, size > BLOCK_BYTES ? size : BLOCK_BYTES))
        return NULL;
    scratch->used += size;
    return scratch->newest->bytes + scratch->used - size;
}

static void release(void *pointer)
{
    if (in_use == NULL)
        free(pointer);
}

/* jansson wants this before its first use, and before there are threads. */
__attribute__((constructor)) static void install(void)
{
    json_set_alloc_funcs(allocate, release);
}

void scratch_use(scratch_t *scratch)
{
    in_use = scratch;
}

void scratch_free(scratch_t *scratch)
{
    while (scratch->newest != NULL) {
        struct block *block = scratch->newest;

        scratch->newest = block->older;
        free(block);
    }
}
