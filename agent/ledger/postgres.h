/* What the files of the PostgreSQL store share. */
#ifndef RELEVI_LEDGER_POSTGRES_H
#define RELEVI_LEDGER_POSTGRES_H

#include <libpq-fe.h>

#include "agent/ledger/database.h"
#include "common/crypto/digest_map.h"

typedef struct {
    database_t interface;
    PGconn *connection;
    buffer_t label;

    /* These last for one transaction. */
    unsigned cursor_count;
    bool is_migrating;

    /* These last for one connection. */
    bool has_session;
    bool has_schema;
    digest_map_t prepared; /* a set: the hash of each statement with its values' types */
} postgres_t;

/* postgres_run.c */
MUST_CHECK status_t postgres_run(database_t *database, const statement_t *statement,
                                 fault_t *fault);
/* One or more statements without values. */
MUST_CHECK status_t postgres_execute(postgres_t *store, const char *script, fault_t *fault);
void postgres_result_free(PGresult **result);

/* postgres_fault.c: why `result`, which may be NULL, is a failure. */
status_t postgres_fault(postgres_t *store, const PGresult *result, fault_t *fault);

/* postgres_url.c */
MUST_CHECK status_t postgres_url_check(const char *url, fault_t *fault);

#endif
