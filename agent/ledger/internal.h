/* What the files behind ledger.h share. */
#ifndef RELEVI_LEDGER_INTERNAL_H
#define RELEVI_LEDGER_INTERNAL_H

#include "agent/ledger/answers.h"
#include "agent/ledger/tables.h"
#include "common/crypto/digest_map.h"
#include "common/crypto/uuid.h"
#include "common/evidence/tree.h"

#define fault_damaged(fault, ...) fault_no(fault, "ledger.damaged", __VA_ARGS__)

/* How many small rows a pass over the ledger asks for at once, to spare round trips. */
#define READ_AHEAD "256"

struct ledger {
    database_t *database;
    char *folder;
    bool has_begun;    /* some transaction, which checked the schema */
    buffer_t selected; /* the tenant as it was named; empty for "the only one" */

    /* These last for one transaction. */
    bool was_refused;
    value_t tenant;
    buffer_t tenant_id;
    buffer_t tenant_name;
    buffer_t seal;
    tree_t tree;
    digest_map_t nodes; /* some that were seen; they count only if they give the sealed root */
    public_key_t *key;
    bool keeps_answers; /* it is a write, and its seal was checked */
    answers_t answers;
    bool is_marked;
    tree_t marked; /* a copy, which does not own its hasher */
};

/* marks.c: call it before changing a row locked earlier, or PostgreSQL spends a MultiXact. */
MUST_CHECK status_t marks_release(ledger_t *ledger, fault_t *fault);

/* tenants.c: fills in the selected tenant and its seal. */
MUST_CHECK status_t tenants_load(ledger_t *ledger, bool lock, fault_t *fault);

/* nodes.c: the largest subtree that starts at `from` and does not pass `end`. */
MUST_CHECK status_t nodes_get(subtree_t *subtree, ledger_t *ledger, uint64_t from, uint64_t end,
                              fault_t *fault);
/* Makes the empty `tree` that of the first `size` records. */
MUST_CHECK status_t nodes_load(tree_t *tree, ledger_t *ledger, uint64_t size, fault_t *fault);
/* For tree_t.on_subtree, with the ledger as context. */
MUST_CHECK status_t nodes_put(void *context, const subtree_t *subtree, fault_t *fault);
MUST_CHECK status_t nodes_audit(void *context, const subtree_t *subtree, fault_t *fault);

/* query.c: SQL under construction. Starts as {0}. */
typedef struct {
    buffer_t text;
    value_t values[DATABASE_MOST_VALUES];
    size_t value_count;
    bool is_short; /* it gives one row at most */
} sql_t;

/* Appends the condition for `query`, in which $1 is the tenant. Call it once for an sql_t. */
MUST_CHECK status_t sql_append_condition(buffer_t *out, sql_t *sql, ledger_t *ledger,
                                         const ledger_query_t *query, fault_t *fault);
/* Whether a row of COLUMNS meets that condition. */
bool query_matches(const ledger_query_t *query, const value_t *columns);
MUST_CHECK status_t sql_run(ledger_t *ledger, const sql_t *sql,
                            status_t (*on_row)(void *context, const value_t *columns,
                                               fault_t *fault),
                            void *context, fault_t *fault);
void sql_free(sql_t *sql);

/* records.c: a visitor whose context is a record_t. */
MUST_CHECK status_t records_keep(void *context, const record_t *record, fault_t *fault);

/* columns.c */
#define ROLE_LIVE "live"
#define ROLE_PACKET "packet"
#define ROLE_OTHER "other"
#define COLUMNS                                                                                    \
    "tenant, sequence, id, type, created_ms, promotion_id, release_id, release_name, "             \
    "environment, role, idempotency, hash"

enum {
    COLUMN_TENANT,
    COLUMN_SEQUENCE,
    COLUMN_ID,
    COLUMN_TYPE,
    COLUMN_CREATED,
    COLUMN_PROMOTION,
    COLUMN_RELEASE_ID,
    COLUMN_RELEASE,
    COLUMN_ENVIRONMENT,
    COLUMN_ROLE,
    COLUMN_IDEMPOTENCY,
    COLUMN_HASH,
    COLUMN_COUNT
};

typedef struct {
    value_t values[COLUMN_COUNT + 1]; /* with room for the body */
    record_t parent;
} columns_t;

MUST_CHECK status_t columns_derive(columns_t *columns, ledger_t *ledger, const record_t *record,
                                   fault_t *fault);
void columns_free(columns_t *columns);
/* A handler for COLUMNS, which adds the row's fingerprint to the set that is its context. */
MUST_CHECK status_t columns_note(void *context, const value_t *columns, fault_t *fault);
/* STATUS_NO unless one of `rows` is what `record` would be given now, and it matches `query`. */
MUST_CHECK status_t columns_check(const digest_map_t *rows, ledger_t *ledger,
                                  const record_t *record, const ledger_query_t *query,
                                  fault_t *fault);
/* The same for a pass over the ledger, which reads ahead into `rows`. */
MUST_CHECK status_t columns_audit(digest_map_t *rows, ledger_t *ledger, const record_t *record,
                                  fault_t *fault);

#endif
