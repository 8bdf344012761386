/* What the files of the PostgreSQL store share. */
#ifndef RELEVI_LEDGER_POSTGRES_H
#define RELEVI_LEDGER_POSTGRES_H

#include "agent/ledger/database.h"
#include "agent/ledger/libpq.h"
#include "common/crypto/digest_map.h"

/* Statements whose answers are still to be read. */
typedef struct {
    unsigned count;
    unsigned sync_count;
    size_t held_bytes; /* at most so many are not yet sent */
    fault_t failure;   /* the first; nothing more is then run */
} posts_t;

typedef struct {
    database_t interface;
    PGconn *connection;
    buffer_t label;

    /* These last for one transaction. */
    unsigned cursor_count;
    bool is_migrating;
    posts_t posts;

    /* These last for one connection. */
    bool has_session;
    bool has_schema;
    digest_map_t prepared; /* a set: the hash of each statement with its values' types */
} postgres_t;

/* A statement's values, as libpq takes them. */
typedef struct {
    int count;
    Oid types[DATABASE_MOST_VALUES];
    const char *data[DATABASE_MOST_VALUES];
    int sizes[DATABASE_MOST_VALUES];
    int formats[DATABASE_MOST_VALUES];
    uint64_t integers[DATABASE_MOST_VALUES];
} bound_t;

/* postgres_posts.c: sends a prepared statement. Collect its answer before using libpq again. */
MUST_CHECK status_t postgres_post(postgres_t *store, const char *name, const bound_t *bound,
                                  fault_t *fault);
/* Reads every answer. With `last`, the newest is the caller's to judge and to free. */
MUST_CHECK status_t postgres_collect(PGresult **last, postgres_t *store, fault_t *fault);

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
