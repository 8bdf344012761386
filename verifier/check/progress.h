/* How far a check has come. It is only ever shown, so it is not passed through every caller. */
#ifndef RELEVI_CHECK_PROGRESS_H
#define RELEVI_CHECK_PROGRESS_H

#include <stdint.h>

typedef struct {
    /* `total` is 0 until the manifest was read, and is only what that claims. */
    void (*advance)(uint64_t done, uint64_t total);
    void (*end)(void);
} progress_listener_t;

/* For the checks that this thread runs from now on. */
void progress_listen(const progress_listener_t *listener);
void progress_advance(uint64_t done, uint64_t total);
void progress_end(void);

#endif
