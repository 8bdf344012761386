/* Locks that are let go on every way out of a block, and waits. */
#ifndef RELEVI_SERVER_LOCK_H
#define RELEVI_SERVER_LOCK_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#include "common/base/macros.h"
#include "common/base/timestamp.h"

static inline pthread_mutex_t *lock_take(pthread_mutex_t *lock)
{
    pthread_mutex_lock(lock);
    return lock;
}

static inline void lock_release(pthread_mutex_t **lock)
{
    pthread_mutex_unlock(*lock);
}

#define LOCKED(lock)                                                                               \
    SCOPED(lock_release) __attribute__((unused)) pthread_mutex_t *held_ = lock_take(lock)

/* False once timestamp_steady() has reached `end_ms`. */
static inline bool lock_wait_until(pthread_cond_t *change, pthread_mutex_t *lock, int64_t end_ms)
{
    const struct timespec end = {end_ms / 1000, end_ms % 1000 * 1000000};

    return pthread_cond_clockwait(change, lock, CLOCK_MONOTONIC, &end) == 0;
}

static inline void clock_sleep_ms(long ms)
{
    nanosleep(&(struct timespec){ms / 1000, ms % 1000 * 1000000}, NULL);
}

#endif
