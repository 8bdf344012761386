/* Connections to the store, each with the key that it last used, lent to one request at a time. */
#ifndef RELEVI_SERVER_POOL_H
#define RELEVI_SERVER_POOL_H

#include "agent/server/lock.h"
#include "agent/signer/signer.h"

typedef struct pool pool_t;

typedef struct {
    pool_t *pool;
    signer_t signer;
    buffer_t tenant_id; /* whose key it holds */
    bool is_lent;
    bool is_heavy;
} worker_t;

struct pool {
    const char *location;
    pthread_mutex_t lock;
    pthread_cond_t returned;
    worker_t *workers;
    size_t count;
    size_t heavy_count;
};

/* Connects to nothing until a worker is first lent. */
MUST_CHECK status_t pool_init(pool_t *pool, const char *location, size_t count, fault_t *fault);
void pool_free(pool_t *pool);

/*
 * Waits for a worker, and selects the tenant, which may be NULL. Work that `is_heavy` reads a whole
 * ledger, and gets at most half of the workers, so that it cannot hold up deployments.
 */
MUST_CHECK status_t pool_lend(worker_t **worker, pool_t *pool, const char *tenant_id, bool is_heavy,
                              fault_t *fault);
/* After work that could not finish, a worker's signer opens its key anew. */
void pool_note_outcome(signer_t *signer, status_t status);
/* Ends its transaction. */
void pool_return(worker_t **worker);

#endif
