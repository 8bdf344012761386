/* The embedded store: one SQLite file in the ledger's folder. */
#include "agent/ledger/sqlite.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>

#include "agent/ledger/folder.h"
#include "agent/ledger/schema.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

enum {
    APPLICATION_ID = 0x726c7669, /* "rlvi" */
    LONGEST_SWITCH_MS = 2000,
};

static status_t migrate(sqlite_t *store, int64_t version, fault_t *fault)
{
    char stamp[96];

    for (; version < sqlite_schema_version; version++)
        TRY(sqlite_execute(store, sqlite_migrations[version], fault));
    snprintf(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, sqlite_schema_version);
    return sqlite_execute(store, stamp, fault);
}

static status_t no_ledger(const sqlite_t *store, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};

    file_append_parent(&folder, buffer_text(&store->path));
    return fault_input(fault, "no ledger in %s; run `relevi init`, or name one with --ledger",
                       buffer_text(&folder));
}

static status_t lock(sqlite_t *store, fault_t *fault)
{
    sqlite_queue_enter(&store->queue);
    status_t status = sqlite_execute(store, "BEGIN IMMEDIATE", fault);
    sqlite_queue_leave(&store->queue);
    return status;
}

/* Evidence reads the same in every version, so a copy that is only read is left as it is. */
static status_t upgrade(sqlite_t *store, int64_t version, fault_t *fault)
{
    return store->is_reading ? sqlite_execute(store, sqlite_stand_ins, fault)
                             : migrate(store, version, fault);
}

static status_t begin(database_t *database, transaction_t kind, fault_t *fault)
{
    sqlite_t *store = (sqlite_t *)database;
    int64_t version = 0;
    int64_t application = 0;

    store->is_reading = kind == TRANSACTION_READ;
    TRY(store->is_reading ? sqlite_execute(store, "BEGIN", fault) : lock(store, fault));
    TRY(sqlite_run(database,
                   &(statement_t){"PRAGMA user_version", NULL, 0, row_keep_integer, &version},
                   fault));
    TRY(sqlite_run(database,
                   &(statement_t){"PRAGMA application_id", NULL, 0, row_keep_integer, &application},
                   fault));
    if (version == 0 && application == 0)
        return kind == TRANSACTION_CREATE ? migrate(store, version, fault)
                                          : no_ledger(store, fault);
    if (application != APPLICATION_ID)
        return fault_input(fault, "%s: not a relevi ledger", store->path.data);
    if (version < 1 || version > sqlite_schema_version)
        return fault_input(fault, "%s: " DATABASE_UNKNOWN_SCHEMA, store->path.data, (int)version,
                           sqlite_schema_version);
    return version < sqlite_schema_version ? upgrade(store, version, fault) : STATUS_OK;
}

/* SQLite waits for readers here, but gives up at once if a writer has taken the lock. */
static status_t switch_to_log(sqlite_t *store, fault_t *fault)
{
    /* Reading makes the log's files. */
    static const char script[] = "PRAGMA journal_mode = WAL; PRAGMA user_version";
    int64_t end_ms = timestamp_steady() + LONGEST_SWITCH_MS;
    status_t status;

    while ((status = sqlite_execute(store, script, fault)) != STATUS_OK &&
           sqlite3_errcode(store->connection) == SQLITE_BUSY && timestamp_steady() < end_ms)
        sqlite3_sleep(1);
    return status;
}

/*
 * A new file gets its write-ahead log after its first write, which may be a whole import: in the
 * log, that would be stored twice, and each page found more slowly than the last.
 */
static status_t start_log(sqlite_t *store, fault_t *fault)
{
    store->queue.is_hurried = true;
    status_t status = switch_to_log(store, fault);
    store->queue.is_hurried = false;
    TRY(status);
    return file_sync_parent(store->path.data, fault);
}

/*
 * Without the log, a write is committed by removing its journal. SQLite would sync that under
 * synchronous = EXTRA, but then fails on a file system that has no way to sync a folder.
 */
static status_t commit_write(sqlite_t *store, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t mode = {0};
    fault_t unused;

    TRY(sqlite_run(&store->interface,
                   &(statement_t){"PRAGMA journal_mode", NULL, 0, row_append_bytes, &mode}, fault));
    TRY(sqlite_execute(store, "COMMIT", fault));
    if (text_equal(mode.data, "wal"))
        return STATUS_OK;
    TRY(file_sync_parent(store->path.data, fault));
    /* The write is safe either way, and the next one tries again. */
    (void)!start_log(store, &unused);
    return STATUS_OK;
}

static status_t commit(database_t *database, fault_t *fault)
{
    sqlite_t *store = (sqlite_t *)database;

    return store->is_reading ? sqlite_execute(store, "ROLLBACK", fault)
                             : commit_write(store, fault);
}

static void rollback(database_t *database)
{
    sqlite3 *connection = ((sqlite_t *)database)->connection;

    if (!sqlite3_get_autocommit(connection))
        sqlite3_exec(connection, "ROLLBACK", NULL, NULL, NULL);
}

static void close_store(database_t *database)
{
    sqlite_t *store = (sqlite_t *)database;
    sqlite3_stmt *prepared;

    while (store->connection != NULL &&
           (prepared = sqlite3_next_stmt(store->connection, NULL)) != NULL)
        sqlite3_finalize(prepared);
    sqlite3_close(store->connection);
    descriptor_close(&store->queue.folder);
    buffer_free(&store->path);
    free(store);
}

static status_t connect_to_file(sqlite_t *store, int flags, fault_t *fault)
{
    int keep_log = 1; /* without its two log files, a read-only copy of the folder will not open */

    if (sqlite3_open_v2(store->path.data, &store->connection, flags, NULL) != SQLITE_OK)
        return sqlite_fault(store, fault);
    sqlite3_busy_handler(store->connection, sqlite_queue_on_busy, &store->queue);
    sqlite3_db_config(store->connection, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_file_control(store->connection, "main", SQLITE_FCNTL_PERSIST_WAL, &keep_log);
    return sqlite_execute(store,
                          "PRAGMA synchronous = FULL; PRAGMA trusted_schema = OFF;"
                          "PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 0",
                          fault);
}

static status_t create_file(sqlite_t *store, const char *folder, fault_t *fault)
{
    TRY(folder_prepare(folder, fault));
    TRY(connect_to_file(store, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, fault));
    return file_sync_parent(store->path.data, fault);
}

static status_t open_file(sqlite_t *store, const char *folder, bool create, fault_t *fault)
{
    /* SQLite would read a relative path that starts with "file:" as a URI. */
    buffer_printf(&store->path, "%s%s/ledger.sqlite", strncmp(folder, "file:", 5) == 0 ? "./" : "",
                  folder);
    TRY(buffer_check(&store->path, fault));
    if (create)
        return create_file(store, folder, fault);
    if (access(store->path.data, F_OK) != 0 && (errno == ENOENT || errno == ENOTDIR))
        return no_ledger(store, fault);
    return connect_to_file(store, SQLITE_OPEN_READWRITE, fault);
}

status_t sqlite_open(database_t **database, const char *folder, bool create, fault_t *fault)
{
    sqlite_t *store = calloc(1, sizeof(*store));

    if (store == NULL)
        return fault_memory(fault);
    store->interface = (database_t){begin,
                                    sqlite_run,
                                    commit,
                                    rollback,
                                    close_store,
                                    .row_lock = "",
                                    .check_indexes = "PRAGMA main.integrity_check(records)",
                                    .before_drop = sqlite_before_drop,
                                    .scrub = sqlite_scrub};
    store->queue.folder = -1;
    status_t status = open_file(store, folder, create, fault);
    if (status != STATUS_OK) {
        close_store(&store->interface);
        return status;
    }
    store->queue.folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    *database = &store->interface;
    return STATUS_OK;
}
