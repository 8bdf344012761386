#include "agent/server/pool.h"

#include "common/base/text.h"

enum {
    LONGEST_WAIT_MS = 60000
};

status_t pool_init(pool_t *pool, const char *location, size_t count, fault_t *fault)
{
    *pool = (pool_t){location, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    if ((pool->workers = calloc(count, sizeof(worker_t))) == NULL)
        return fault_memory(fault);
    pool->count = count;
    return STATUS_OK;
}

void pool_free(pool_t *pool)
{
    for (size_t i = 0; i < pool->count; i++) {
        signer_free(&pool->workers[i].signer);
        buffer_free(&pool->workers[i].tenant_id);
    }
    memory_free(&pool->workers);
    pool->count = 0;
}

/* One that holds the tenant's key is best: opening a key may take a trip to a key service. */
static worker_t *find_idle(const pool_t *pool, const char *tenant_id, bool is_heavy)
{
    worker_t *idle = NULL;

    if (is_heavy && pool->heavy_count >= (pool->count + 1) / 2)
        return NULL;
    for (worker_t *worker = pool->workers; worker < pool->workers + pool->count; worker++) {
        if (worker->is_lent)
            continue;
        if (tenant_id == NULL || text_equal(buffer_text(&worker->tenant_id), tenant_id))
            return worker;
        if (idle == NULL || (idle->tenant_id.size > 0 && worker->tenant_id.size == 0))
            idle = worker;
    }
    return idle;
}

static worker_t *wait_for_idle(pool_t *pool, const char *tenant_id, bool is_heavy)
{
    int64_t end_ms = timestamp_steady() + LONGEST_WAIT_MS;
    worker_t *worker;

    LOCKED(&pool->lock);
    while ((worker = find_idle(pool, tenant_id, is_heavy)) == NULL)
        if (!lock_wait_until(&pool->returned, &pool->lock, end_ms))
            return NULL;
    worker->pool = pool;
    worker->is_lent = true;
    worker->is_heavy = is_heavy;
    pool->heavy_count += is_heavy;
    return worker;
}

static status_t prepare(worker_t *worker, const char *tenant_id, fault_t *fault)
{
    if (worker->signer.ledger == NULL)
        TRY(ledger_open(&worker->signer.ledger, worker->pool->location, false, fault));
    if (tenant_id != NULL && !text_equal(buffer_text(&worker->tenant_id), tenant_id)) {
        signing_key_free(&worker->signer.key);
        buffer_free(&worker->tenant_id);
        buffer_append_text(&worker->tenant_id, tenant_id);
        TRY(buffer_check(&worker->tenant_id, fault));
    }
    return ledger_select_tenant(worker->signer.ledger, tenant_id, fault);
}

status_t pool_lend(worker_t **worker, pool_t *pool, const char *tenant_id, bool is_heavy,
                   fault_t *fault)
{
    SCOPED(pool_return) worker_t *lent = wait_for_idle(pool, tenant_id, is_heavy);

    if (lent == NULL)
        return fault_failed(fault, "every worker was busy for a minute; raise --workers");
    if (prepare(lent, tenant_id, fault) != STATUS_OK)
        return fault_failed(fault, "%s", fault->message);
    *worker = TAKE(lent);
    return STATUS_OK;
}

/* The key's session with an HSM may have ended, or its Vault token been renewed. */
void pool_note_outcome(signer_t *signer, status_t status)
{
    if (status == STATUS_FAILED)
        signing_key_free(&signer->key);
}

void pool_return(worker_t **worker)
{
    worker_t *lent = TAKE(*worker);

    if (lent == NULL)
        return;
    if (lent->signer.ledger != NULL)
        ledger_end(lent->signer.ledger);
    lent->signer = (signer_t){lent->signer.ledger, .key = lent->signer.key};
    LOCKED(&lent->pool->lock);
    lent->pool->heavy_count -= lent->is_heavy;
    lent->is_lent = false;
    pthread_cond_broadcast(&lent->pool->returned);
}
