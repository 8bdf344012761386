/* Counts for Prometheus. They name routes and statuses, and nothing of any tenant. */
#ifndef RELEVI_SERVER_METRICS_H
#define RELEVI_SERVER_METRICS_H

#include <stdatomic.h>

#include "agent/server/lock.h"
#include "common/base/buffer.h"

enum {
    METRICS_BUCKETS = 8
};

/* Starts as {PTHREAD_MUTEX_INITIALIZER}. */
typedef struct {
    pthread_mutex_t lock;
    buffer_t series;
    uint64_t buckets[METRICS_BUCKETS];
    uint64_t request_count;
    uint64_t total_ms;

    atomic_uint connections;
    atomic_uint running_jobs;
} metrics_t;

/* `method` and `route` are literals. */
void metrics_count(metrics_t *metrics, const char *method, const char *route, unsigned status,
                   int64_t ms);
void metrics_append(buffer_t *out, metrics_t *metrics);
void metrics_free(metrics_t *metrics);

#endif
