/* The embedded store: one SQLite file in the ledger's folder. */
#include "agent/ledger/database.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/file.h>

#include "agent/ledger/folder.h"
#include "agent/ledger/schema.h"
#include "common/base/file.h"

enum {
    APPLICATION_ID = 0x726c7669, /* "rlvi" */
    LOCK_WAIT_MS = 5 * 60 * 1000,
};

typedef struct {
    database_t interface;
    sqlite3 *connection;
    buffer_t path;
} sqlite_t;

static status_t sqlite_fault(const sqlite_t *store, fault_t *fault)
{
    int code = sqlite3_errcode(store->connection) & 0xff;
    const char *path = buffer_text(&store->path);
    const char *reason = sqlite3_errmsg(store->connection);

    if (code == SQLITE_BUSY)
        return fault_failed(fault, "%s: " DATABASE_BUSY, path);
    if (code == SQLITE_NOTADB || code == SQLITE_CORRUPT)
        return fault_input(fault, "%s: %s; restore it from a bundle with `relevi import`", path,
                           reason);
    errno = sqlite3_system_errno(store->connection);
    if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && errno != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: %s", path, reason);
    return fault_failed(fault, "%s: %s", path, reason);
}

static status_t execute(sqlite_t *store, const char *script, fault_t *fault)
{
    if (sqlite3_exec(store->connection, script, NULL, NULL, NULL) != SQLITE_OK)
        return sqlite_fault(store, fault);
    return STATUS_OK;
}

static int bind(sqlite3_stmt *prepared, size_t number, const value_t *value)
{
    char name[24];

    snprintf(name, sizeof(name), "$%zu", number);
    int at = sqlite3_bind_parameter_index(prepared, name);
    const char *data = value->bytes.data != NULL ? value->bytes.data : "";
    if (value->type == VALUE_INTEGER)
        return sqlite3_bind_int64(prepared, at, value->integer);
    if (value->type == VALUE_TEXT)
        return sqlite3_bind_text64(prepared, at, data, value->bytes.size, SQLITE_STATIC,
                                   SQLITE_UTF8);
    if (value->type == VALUE_BYTES)
        return sqlite3_bind_blob64(prepared, at, data, value->bytes.size, SQLITE_STATIC);
    return sqlite3_bind_null(prepared, at);
}

static status_t read_column(value_t *column, sqlite3_stmt *prepared, int at, fault_t *fault)
{
    int type = sqlite3_column_type(prepared, at);

    *column = (value_t){.bytes = span_of("")};
    if (type == SQLITE_INTEGER) {
        column->type = VALUE_INTEGER;
        column->integer = sqlite3_column_int64(prepared, at);
    } else if (type != SQLITE_NULL) {
        const void *data = type == SQLITE_BLOB ? sqlite3_column_blob(prepared, at)
                                               : (const void *)sqlite3_column_text(prepared, at);

        if (data == NULL && sqlite3_errcode(sqlite3_db_handle(prepared)) == SQLITE_NOMEM)
            return fault_memory(fault);
        column->type = type == SQLITE_BLOB ? VALUE_BYTES : VALUE_TEXT;
        if (data != NULL)
            column->bytes = (span_t){data, (size_t)sqlite3_column_bytes(prepared, at)};
    }
    return STATUS_OK;
}

/* SQLite lists a connection's statements, so that list is the cache. */
static sqlite3_stmt *prepare(sqlite3 *connection, const char *sql)
{
    sqlite3_stmt *prepared = NULL;

    while ((prepared = sqlite3_next_stmt(connection, prepared)) != NULL)
        if (!sqlite3_stmt_busy(prepared) && strcmp(sqlite3_sql(prepared), sql) == 0)
            return prepared;
    sqlite3_prepare_v2(connection, sql, -1, &prepared, NULL);
    return prepared;
}

static void put_back(sqlite3_stmt **prepared)
{
    if (*prepared == NULL)
        return;
    sqlite3_reset(*prepared);
    sqlite3_clear_bindings(*prepared);
}

static status_t run(database_t *database, const statement_t *statement, fault_t *fault)
{
    sqlite_t *store = (sqlite_t *)database;
    SCOPED(put_back) sqlite3_stmt *prepared = prepare(store->connection, statement->sql);
    value_t columns[DATABASE_MOST_VALUES] = {{0}};
    int result;

    if (prepared == NULL)
        return sqlite_fault(store, fault);
    for (size_t i = 0; i < statement->value_count; i++)
        if (bind(prepared, i + 1, &statement->values[i]) != SQLITE_OK)
            return sqlite_fault(store, fault);
    while ((result = sqlite3_step(prepared)) == SQLITE_ROW) {
        for (int i = 0; i < sqlite3_column_count(prepared) && i < DATABASE_MOST_VALUES; i++)
            TRY(read_column(&columns[i], prepared, i, fault));
        if (statement->on_row != NULL)
            TRY(statement->on_row(statement->context, columns, fault));
    }
    return result == SQLITE_DONE ? STATUS_OK : sqlite_fault(store, fault);
}

static status_t migrate(sqlite_t *store, int64_t version, fault_t *fault)
{
    char stamp[96];

    for (; version < sqlite_schema_version; version++)
        TRY(execute(store, sqlite_migrations[version], fault));
    snprintf(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, sqlite_schema_version);
    return execute(store, stamp, fault);
}

static status_t no_ledger(const sqlite_t *store, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};

    file_append_parent(&folder, buffer_text(&store->path));
    return fault_input(fault, "no ledger in %s; run `relevi init`, or name one with --ledger",
                       buffer_text(&folder));
}

static status_t begin(database_t *database, transaction_t kind, fault_t *fault)
{
    sqlite_t *store = (sqlite_t *)database;
    int64_t version = 0;
    int64_t application = 0;

    TRY(execute(store, kind == TRANSACTION_READ ? "BEGIN" : "BEGIN IMMEDIATE", fault));
    TRY(run(database, &(statement_t){"PRAGMA user_version", NULL, 0, row_keep_integer, &version},
            fault));
    TRY(run(database,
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
    /* Evidence reads the same in every version, so a copy that is only read is left as it is. */
    return version < sqlite_schema_version && kind != TRANSACTION_READ
               ? migrate(store, version, fault)
               : STATUS_OK;
}

static status_t commit(database_t *database, fault_t *fault)
{
    return execute((sqlite_t *)database, "COMMIT", fault);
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
    buffer_free(&store->path);
    free(store);
}

static status_t connect_to_file(sqlite_t *store, int flags, fault_t *fault)
{
    int keep_log = 1; /* without its two log files, a read-only copy of the folder will not open */

    if (sqlite3_open_v2(store->path.data, &store->connection, flags, NULL) != SQLITE_OK)
        return sqlite_fault(store, fault);
    sqlite3_busy_timeout(store->connection, LOCK_WAIT_MS);
    sqlite3_db_config(store->connection, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_file_control(store->connection, "main", SQLITE_FCNTL_PERSIST_WAL, &keep_log);
    return execute(store,
                   "PRAGMA synchronous = FULL; PRAGMA trusted_schema = OFF;"
                   "PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 0",
                   fault);
}

static status_t create_file(sqlite_t *store, const char *folder, fault_t *fault)
{
    TRY(folder_prepare(folder, fault));
    /* SQLite does not wait for its lock when it changes the journal mode, so wait here. */
    SCOPED(descriptor_close) int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || flock(fd, LOCK_EX) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot lock the folder", folder);
    TRY(connect_to_file(store, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, fault));
    TRY(execute(store, "PRAGMA journal_mode = WAL", fault));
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
    store->interface = (database_t){begin, run, commit, rollback, close_store, .row_lock = ""};
    status_t status = open_file(store, folder, create, fault);
    if (status == STATUS_OK)
        *database = &store->interface;
    else
        close_store(&store->interface);
    return status;
}
