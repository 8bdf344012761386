/* What the files of the SQLite store share. */
#ifndef RELEVI_LEDGER_SQLITE_H
#define RELEVI_LEDGER_SQLITE_H

#include <sqlite3.h>

#include "agent/ledger/database.h"
#include "agent/ledger/sqlite_queue.h"

typedef struct {
    database_t interface;
    sqlite3 *connection;
    buffer_t path;
    sqlite_queue_t queue;
    bool is_reading;
} sqlite_t;

/* sqlite_run.c */
MUST_CHECK status_t sqlite_run(database_t *database, const statement_t *statement, fault_t *fault);
/* One or more statements without values. */
MUST_CHECK status_t sqlite_execute(sqlite_t *store, const char *script, fault_t *fault);
/* Why the last call failed. */
status_t sqlite_fault(const sqlite_t *store, fault_t *fault);

/* sqlite_scrub.c. `id` is the retention record's; `*done` is false if a reader kept old pages. */
MUST_CHECK status_t sqlite_before_drop(database_t *database, value_t tenant, const char *id,
                                       fault_t *fault);
MUST_CHECK status_t sqlite_scrub(database_t *database, bool *done, fault_t *fault);

#endif
