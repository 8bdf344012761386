#ifndef RELEVI_BENCH_CLOCK_H
#define RELEVI_BENCH_CLOCK_H

#include <time.h>

/* timestamp_steady() is too coarse for a benchmark. */
static inline double clock_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
