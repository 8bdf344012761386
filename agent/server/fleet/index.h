/*
 * Which packets went live where. It is kept in memory for each tenant, and reads only the records
 * that are new. They must add up to the sealed root, so an edited store cannot hide a deployment.
 *
 * Each function begins a read transaction, and leaves it open for the sequences that it gives.
 * While one of them reads many records, the others refuse with CODE_TOO_MANY.
 */
#ifndef RELEVI_FLEET_INDEX_H
#define RELEVI_FLEET_INDEX_H

#include <pthread.h>

#include "agent/ledger/ledger.h"

/* Starts as {PTHREAD_MUTEX_INITIALIZER}. */
typedef struct {
    pthread_mutex_t lock;
    struct index *first;
} indexes_t;

void indexes_free(indexes_t *indexes);

/* Only `target` is required. The rules are those of `relevi-agent apply`. */
typedef struct {
    const char *target;
    const char *environment;
    const char *release;    /* a pattern */
    const char *components; /* names with commas between; the release must have one */
} index_query_t;

/* Gives {ENVIRONMENT: sequence of the newest match}. */
MUST_CHECK status_t index_newest(json_t **newest, indexes_t *indexes, ledger_t *ledger,
                                 const index_query_t *query, fault_t *fault);
/* Gives {targets: {NAME: {ENVIRONMENT: sequence}}, untargeted: {ENVIRONMENT: sequence}}. */
MUST_CHECK status_t index_summarize(json_t **summary, indexes_t *indexes, ledger_t *ledger,
                                    fault_t *fault);

/* The packet with a sequence that one of those gave, proved again under the seal. */
MUST_CHECK status_t index_fetch(record_t *packet, ledger_t *ledger, uint64_t sequence,
                                fault_t *fault);

#endif
