#include "verifier/cli/on_demand.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>

#include "common/base/fault.h"

/* Going on would be worse: a URL that cannot be parsed, for one, is left out of the evidence. */
static void *or_end(void *found, const char *file)
{
    if (found != NULL)
        return found;
    fprintf(stderr, "%s: cannot load %s: %s\n", program_invocation_short_name, file, dlerror());
    _exit(STATUS_FAILED);
}

void *on_demand_load(const char *file)
{
    return or_end(dlopen(file, RTLD_NOW), file);
}

void *on_demand_function(void *_Atomic *known, const char *file, const char *name)
{
    void *function = *known;

    if (function == NULL)
        *known = function = or_end(dlsym(on_demand_load(file), name), file);
    return function;
}
