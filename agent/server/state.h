/* What the server's threads share. Each part has its own lock. */
#ifndef RELEVI_SERVER_STATE_H
#define RELEVI_SERVER_STATE_H

#include <stdatomic.h>

#include "agent/server/fleet/index.h"
#include "agent/server/metrics.h"
#include "agent/server/pool.h"
#include "agent/server/server.h"
#include "agent/server/writers.h"

/* Whatever the ulimit, since JSON is read and written by recursion. */
#define THREAD_STACK_BYTES ((size_t)8 << 20)

struct server {
    const server_settings_t *settings;
    atomic_bool is_stopping;
    pool_t pool;
    writers_t writers;
    metrics_t metrics;
    indexes_t indexes;
    struct listener *listener;
    struct runner *runner;

    pthread_mutex_t grants_lock;
    digest_map_t checked_grants; /* a set */
};

void server_log(const server_settings_t *settings, const char *format, ...) PRINTF_LIKE(2);

#endif
