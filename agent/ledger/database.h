/*
 * What a store must do for the ledger. The ledger's statements are written once, in the SQL that
 * SQLite and PostgreSQL share, with $1, $2... for values. A driver brings its schema and its lock.
 */
#ifndef RELEVI_LEDGER_DATABASE_H
#define RELEVI_LEDGER_DATABASE_H

#include <stdint.h>

#include "common/base/buffer.h"

typedef struct {
    enum {
        VALUE_NULL,
        VALUE_INTEGER,
        VALUE_TEXT,
        VALUE_BYTES
    } type;
    int64_t integer;
    span_t bytes; /* text ends with a NUL that `size` does not count */
} value_t;

typedef struct {
    const char *sql;
    const value_t *values;
    size_t value_count;
    /* May be NULL, and may run further statements. The columns last until it returns. */
    status_t (*on_row)(void *context, const value_t *columns, fault_t *fault);
    void *context;
    bool is_long; /* there may be too many rows to hold at once */
    /* Its failure may be told by a later statement instead, and then the write cannot commit. */
    bool is_posted;
} statement_t;

enum {
    DATABASE_MOST_VALUES = 16, /* and columns */
    DATABASE_MOST_PREPARED = 256,
};

#define DATABASE_UNKNOWN_SCHEMA                                                                    \
    "schema version %d is not one that this relevi knows (%d); upgrade relevi"

#define VALUES(...) (const value_t[]){__VA_ARGS__}, COUNT_OF(((const value_t[]){__VA_ARGS__}))

typedef enum {
    TRANSACTION_READ,   /* one snapshot, which holds up no writer */
    TRANSACTION_WRITE,  /* with `row_lock`, waits until it is the tenant's only writer */
    TRANSACTION_CREATE, /* a write that first sets up the schema, if there is none */
} transaction_t;

typedef struct database database_t;

struct database {
    status_t (*begin)(database_t *database, transaction_t kind, fault_t *fault);
    status_t (*run)(database_t *database, const statement_t *statement, fault_t *fault);
    /* Success means that the transaction is on disk. */
    status_t (*commit)(database_t *database, fault_t *fault);
    /* Harmless outside a transaction. */
    void (*rollback)(database_t *database);
    void (*close)(database_t *database);
    const char *row_lock; /* ends a SELECT that locks its rows; "" if a write locks everything */
    const char *count_powers;  /* counts the role's ways to alter records; NULL without roles */
    const char *label;         /* for messages; NULL if the ledger's folder serves */
    const char *check_indexes; /* gives "ok" if they agree with the records; may be NULL */
    /* Both may be NULL. The first is part of the write that prunes; the second follows it. */
    status_t (*before_drop)(database_t *database, value_t tenant, const char *id, fault_t *fault);
    status_t (*scrub)(database_t *database, bool *done, fault_t *fault);
};

static inline value_t value_integer(int64_t integer)
{
    return (value_t){.type = VALUE_INTEGER, .integer = integer};
}

/* NULL gives SQL's NULL. */
static inline value_t value_text(const char *text)
{
    return text != NULL ? (value_t){.type = VALUE_TEXT, .bytes = span_of(text)} : (value_t){0};
}

static inline value_t value_bytes(const void *data, size_t size)
{
    return (value_t){.type = VALUE_BYTES, .bytes = {data, size}};
}

/* rows.c: handlers for the first column, whose contexts are a buffer_t and an int64_t. */
MUST_CHECK status_t row_append_bytes(void *context, const value_t *columns, fault_t *fault);
MUST_CHECK status_t row_keep_integer(void *context, const value_t *columns, fault_t *fault);

/* postgres.c and postgres_url.c */
MUST_CHECK status_t postgres_open(database_t **database, const char *url, fault_t *fault);
bool postgres_url_has_password(const char *url);

/* sqlite.c. With `create`, the folder and the file are made if they are missing. */
MUST_CHECK status_t sqlite_open(database_t **database, const char *folder, bool create,
                                fault_t *fault);

#endif
