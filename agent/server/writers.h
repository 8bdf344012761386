/*
 * The line in which small writes wait for their tenant's ledger. The first one's thread also does
 * those behind it, in one transaction, so that they share the lock, the seal and the commit.
 */
#ifndef RELEVI_SERVER_WRITERS_H
#define RELEVI_SERVER_WRITERS_H

#include "agent/server/pool.h"

typedef struct {
    pthread_mutex_t lock;
    struct writer *first; /* of all tenants, in the order in which they came */
} writers_t;

/* It may be run on another thread. See agent/signer/group.h for what it may do. */
typedef status_t (*write_t)(void *context, signer_t *signer, fault_t *fault);

/* Gives what `write` gave once all that it wrote and read is durable, or else why that is not. */
MUST_CHECK status_t writers_run(writers_t *writers, pool_t *pool, const char *tenant_id,
                                write_t write, void *context, fault_t *fault);

#endif
