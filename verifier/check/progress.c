#include "verifier/check/progress.h"

#include <stddef.h>

static _Thread_local const progress_listener_t *listening;

void progress_listen(const progress_listener_t *listener)
{
    listening = listener;
}

void progress_advance(uint64_t done, uint64_t total)
{
    if (listening != NULL)
        listening->advance(done, total);
}

void progress_end(void)
{
    if (listening != NULL)
        listening->end();
}
