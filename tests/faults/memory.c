/* Each allocation is a point: the program's, its libraries' and the C library's own. */
#include "tests/faults/plan.h"

#include <errno.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);

static bool fails(void)
{
    if (plan.target != TARGET_MEMORY)
        return false;
    int step = plan_step();
    if (step == 1 || plan.effect == EFFECT_TRACE)
        plan_note_stack("allocate");
    if (step != 0)
        errno = ENOMEM;
    return step != 0;
}

REPLACES(void *, malloc, size_t size)
{
    return fails() ? NULL : __libc_malloc(size);
}

REPLACES(void *, calloc, size_t count, size_t size)
{
    return fails() ? NULL : __libc_calloc(count, size);
}

REPLACES(void *, realloc, void *old, size_t size)
{
    return size > 0 && fails() ? NULL : __libc_realloc(old, size);
}
