/* Statements that travel together, in libpq's pipeline mode, and whose answers are read later. */
#include "agent/ledger/postgres.h"

#include <sys/socket.h>

enum {
    /*
     * At 8 KiB libpq sends what it holds, and only after a Sync does the database cut off a writer
     * that has frozen.
     */
    MOST_HELD_BYTES = 8000,
    BYTES_AROUND_VALUES = 256,
};

static status_t tell_failure(const postgres_t *store, fault_t *fault)
{
    if (store->posts.failure.status == STATUS_OK)
        return STATUS_OK;
    *fault = store->posts.failure;
    return fault_status(fault);
}

static void note_failure(postgres_t *store, const PGresult *result)
{
    if (store->posts.failure.status == STATUS_OK)
        postgres_fault(store, result, &store->posts.failure);
}

/* It is no longer known what answers what. The database then drops the write, and its lock. */
static status_t hang_up(postgres_t *store, const PGresult *result, fault_t *fault)
{
    note_failure(store, result);
    if (PQsocket(store->connection) >= 0)
        shutdown(PQsocket(store->connection), SHUT_RDWR);
    store->has_session = false;
    store->posts = (posts_t){.failure = store->posts.failure};
    return tell_failure(store, fault);
}

static status_t send_held(postgres_t *store, fault_t *fault)
{
    if (store->posts.held_bytes == 0)
        return STATUS_OK;
    if (PQpipelineSync(store->connection) != 1)
        return hang_up(store, NULL, fault);
    store->posts.held_bytes = 0;
    store->posts.sync_count++;
    return STATUS_OK;
}

status_t postgres_post(postgres_t *store, const char *name, const bound_t *bound, fault_t *fault)
{
    TRY(tell_failure(store, fault));
    if (PQenterPipelineMode(store->connection) != 1 ||
        PQsendQueryPrepared(store->connection, name, bound->count, bound->data, bound->sizes,
                            bound->formats, 1) != 1)
        return hang_up(store, NULL, fault);
    store->posts.count++;
    store->posts.held_bytes += BYTES_AROUND_VALUES;
    for (int i = 0; i < bound->count; i++)
        store->posts.held_bytes += (size_t)bound->sizes[i];
    return store->posts.held_bytes > MOST_HELD_BYTES ? send_held(store, fault) : STATUS_OK;
}

/* A statement's result is followed by a NULL, and a Sync's is not. */
static status_t read_answer(PGresult **last, postgres_t *store, fault_t *fault)
{
    SCOPED(postgres_result_free) PGresult *answer = PQgetResult(store->connection);

    if (PQresultStatus(answer) == PGRES_PIPELINE_SYNC) {
        store->posts.sync_count--;
        return STATUS_OK;
    }
    SCOPED(postgres_result_free) PGresult *end = PQgetResult(store->connection);
    if (answer == NULL || end != NULL || store->posts.count == 0)
        return hang_up(store, last != NULL && *last != NULL ? *last : answer, fault);
    if (--store->posts.count == 0 && last != NULL)
        *last = TAKE(answer);
    else if (PQresultStatus(answer) != PGRES_COMMAND_OK)
        note_failure(store, answer);
    return STATUS_OK;
}

static status_t read_answers(PGresult **last, postgres_t *store, fault_t *fault)
{
    while (store->posts.sync_count > 0)
        TRY(read_answer(last, store, fault));
    if (store->posts.count > 0 || PQexitPipelineMode(store->connection) != 1)
        return hang_up(store, NULL, fault);
    return STATUS_OK;
}

status_t postgres_collect(PGresult **last, postgres_t *store, fault_t *fault)
{
    if (store->posts.count > 0) {
        TRY(send_held(store, fault));
        TRY(read_answers(last, store, fault));
    }
    return tell_failure(store, fault);
}
