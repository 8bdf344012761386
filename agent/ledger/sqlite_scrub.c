/* Rids SQLite's files of the bytes of deleted attachments. */
#include "agent/ledger/sqlite.h"

#define UNSCRUBBED "'unscrubbed'"

/* The note outlives a crash, so that the next scrub does the work. */
status_t sqlite_before_drop(database_t *database, value_t tenant, const char *id, fault_t *fault)
{
    static const char note[] =
        "INSERT OR REPLACE INTO settings (tenant, name, value) VALUES ($1, " UNSCRUBBED ", $2)";

    TRY(sqlite_execute((sqlite_t *)database, "PRAGMA secure_delete = ON", fault));
    return sqlite_run(database, &(statement_t){note, VALUES(tenant, value_text(id))}, fault);
}

/*
 * Deleting moves other rows, and SQLite leaves copies where they were, secure_delete or not. Only
 * rewriting the file removes those.
 */
static status_t rewrite_if_noted(sqlite_t *store, fault_t *fault)
{
    static const char find[] = "SELECT value FROM settings WHERE name = " UNSCRUBBED " LIMIT 1";
    static const char clear[] = "DELETE FROM settings WHERE name = " UNSCRUBBED " AND value = $1";
    SCOPED(buffer_free) buffer_t id = {0};

    TRY(sqlite_run(&store->interface, &(statement_t){find, NULL, 0, row_append_bytes, &id}, fault));
    if (id.size == 0)
        return STATUS_OK;
    status_t status = sqlite_execute(store, "PRAGMA temp_store = FILE; VACUUM", fault);
    TRY(sqlite_execute(store, "PRAGMA temp_store = MEMORY", fault));
    TRY(status);
    return sqlite_run(&store->interface, &(statement_t){clear, VALUES(value_text(id.data))}, fault);
}

status_t sqlite_scrub(database_t *database, bool *done, fault_t *fault)
{
    static const char sql[] = "PRAGMA wal_checkpoint(TRUNCATE)";
    sqlite_t *store = (sqlite_t *)database;
    int64_t blocked = 1;

    TRY(rewrite_if_noted(store, fault));
    store->queue.is_hurried = true; /* writers wait meanwhile */
    status_t status =
        sqlite_run(database, &(statement_t){sql, NULL, 0, row_keep_integer, &blocked}, fault);
    store->queue.is_hurried = false;
    *done = blocked == 0;
    return status;
}
