/* Runs one statement on SQLite. */
#include "agent/ledger/sqlite.h"

#include <errno.h>
#include <stdio.h>

#include "common/base/file.h"

/* SQLite opens for reading what it cannot create, and then reports that there is no such file. */
static status_t check_can_create(const char *beside, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};
    SCOPED(descriptor_close) int fd = -1;

    file_append_parent(&folder, beside);
    TRY(buffer_check(&folder, fault));
    return file_open_temporary(&fd, folder.data, fault);
}

status_t sqlite_fault(const sqlite_t *store, fault_t *fault)
{
    int code = sqlite3_errcode(store->connection) & 0xff;
    const char *path = buffer_text(&store->path);
    const char *reason = sqlite3_errmsg(store->connection);

    if (code == SQLITE_BUSY)
        return fault_failed(fault, "%s: another writer held the ledger for 5 minutes; try again",
                            path);
    if (code == SQLITE_NOTADB || code == SQLITE_CORRUPT)
        return fault_input(fault, "%s: %s; restore it from a bundle with `relevi import`", path,
                           reason);
    if (code == SQLITE_CANTOPEN && sqlite3_system_errno(store->connection) == ENOENT)
        TRY_AT(check_can_create(path, fault), fault, "%s: %s", path, reason);
    errno = sqlite3_system_errno(store->connection);
    if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && errno != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: %s", path, reason);
    return fault_failed(fault, "%s: %s", path, reason);
}

status_t sqlite_execute(sqlite_t *store, const char *script, fault_t *fault)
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
    sqlite3_stmt *last_idle = NULL;
    size_t count = 0;

    for (; (prepared = sqlite3_next_stmt(connection, prepared)) != NULL; count++) {
        if (sqlite3_stmt_busy(prepared))
            continue;
        if (strcmp(sqlite3_sql(prepared), sql) == 0)
            return prepared;
        last_idle = prepared;
    }
    if (count >= DATABASE_MOST_PREPARED)
        sqlite3_finalize(last_idle);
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

status_t sqlite_run(database_t *database, const statement_t *statement, fault_t *fault)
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
