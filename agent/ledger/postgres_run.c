/* Runs one statement on PostgreSQL. Values and columns travel in binary, so nothing is quoted. */
#include "agent/ledger/postgres.h"

#include <endian.h>
#include <stdio.h>

#include "common/base/limits.h"

enum {
    FIRST_FETCH = 4,
    LARGEST_FETCH = 256,
    MOST_POSTED = 256,
    /* The server's own numbers for its types. */
    OID_BOOL = 16,
    OID_BYTES = 17,
    OID_INT8 = 20,
    OID_INT4 = 23,
    OID_TEXT = 25,
};

void postgres_result_free(PGresult **result)
{
    PQclear(*result);
    *result = NULL;
}

static status_t check(postgres_t *store, const PGresult *result, fault_t *fault)
{
    ExecStatusType status = PQresultStatus(result);

    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK)
        return postgres_fault(store, result, fault);
    return STATUS_OK;
}

status_t postgres_execute(postgres_t *store, const char *script, fault_t *fault)
{
    TRY(postgres_collect(NULL, store, fault));
    SCOPED(postgres_result_free) PGresult *result = PQexec(store->connection, script);

    return check(store, result, fault);
}

static void bind_values(bound_t *bound, const statement_t *statement)
{
    static const Oid types[] = {
        [VALUE_INTEGER] = OID_INT8, [VALUE_TEXT] = OID_TEXT, [VALUE_BYTES] = OID_BYTES};

    *bound = (bound_t){(int)statement->value_count};
    for (size_t i = 0; i < statement->value_count && i < DATABASE_MOST_VALUES; i++) {
        const value_t *value = &statement->values[i];
        span_t bytes = value->bytes.data != NULL ? value->bytes : span_of("");

        bound->integers[i] = htobe64((uint64_t)value->integer);
        if (value->type == VALUE_INTEGER)
            bytes = (span_t){(const char *)&bound->integers[i], sizeof(uint64_t)};
        bound->types[i] = types[value->type];
        bound->data[i] = value->type != VALUE_NULL ? bytes.data : NULL;
        bound->sizes[i] = (int)bytes.size;
        bound->formats[i] = 1;
    }
}

static int64_t read_integer(span_t bytes)
{
    uint64_t bits = bytes.size > 0 && (bytes.data[0] & 0x80) != 0 ? UINT64_MAX : 0;

    for (size_t i = 0; i < bytes.size; i++)
        bits = bits << 8 | (unsigned char)bytes.data[i];
    return (int64_t)bits;
}

static status_t read_column(value_t *column, const PGresult *result, int row, int at,
                            fault_t *fault)
{
    span_t bytes = {PQgetvalue(result, row, at), (size_t)PQgetlength(result, row, at)};
    Oid type = PQftype(result, at);

    if (PQgetisnull(result, row, at))
        *column = (value_t){.bytes = span_of("")};
    else if (type == OID_INT8 || type == OID_INT4 || type == OID_BOOL)
        *column = (value_t){VALUE_INTEGER, read_integer(bytes), span_of("")};
    else if (type == OID_TEXT || type == OID_BYTES)
        *column = (value_t){type == OID_BYTES ? VALUE_BYTES : VALUE_TEXT, .bytes = bytes};
    else /* such as the NUMERIC that sum() gives */
        return fault_failed(fault, "column %s is not of type BIGINT, TEXT or BYTEA",
                            PQfname(result, at));
    return STATUS_OK;
}

static status_t deliver(postgres_t *store, const PGresult *result, const statement_t *statement,
                        fault_t *fault)
{
    value_t columns[DATABASE_MOST_VALUES] = {{0}};

    TRY(check(store, result, fault));
    for (int row = 0; statement->on_row != NULL && row < PQntuples(result); row++) {
        for (int i = 0; i < PQnfields(result) && i < DATABASE_MOST_VALUES; i++)
            TRY(read_column(&columns[i], result, row, i, fault));
        TRY(statement->on_row(statement->context, columns, fault));
    }
    return STATUS_OK;
}

static status_t run_once(PGresult **result, postgres_t *store, const char *sql,
                         const bound_t *bound, fault_t *fault)
{
    TRY(postgres_collect(NULL, store, fault));
    *result = PQexecParams(store->connection, sql, bound->count, bound->types, bound->data,
                           bound->sizes, bound->formats, 1);
    return check(store, *result, fault);
}

/* Leaves `name` empty once the connection has as many statements as it may keep. */
static status_t prepare(digest_text_t *name, postgres_t *store, const char *sql,
                        const bound_t *bound, fault_t *fault)
{
    SCOPED(hasher_free) hasher_t hasher = {0};
    digest_t key;

    hasher_add(&hasher, bound->types, sizeof(bound->types));
    hasher_add(&hasher, sql, strlen(sql));
    TRY(hasher_finish(&key, &hasher, fault));
    bool is_known = digest_map_find(&store->prepared, &key) != NULL;
    if (!is_known && store->prepared.count >= DATABASE_MOST_PREPARED)
        return STATUS_OK;
    *name = digest_format_hex(&key);
    name->text[DIGEST_SIZE] = '\0';
    if (is_known)
        return STATUS_OK;
    TRY(postgres_collect(NULL, store, fault));
    SCOPED(postgres_result_free)
    PGresult *result = PQprepare(store->connection, name->text, sql, bound->count, bound->types);
    TRY(check(store, result, fault));
    return digest_map_put(&store->prepared, &key, NULL, fault);
}

/* Aims at 2 MiB, going by the rows before. */
static int next_fetch(const PGresult *rows, int count)
{
    size_t fitting = 2 * MIB / (PQresultMemorySize(rows) / (size_t)count + 1) + 1;

    return fitting < LARGEST_FETCH ? (int)fitting : LARGEST_FETCH;
}

static status_t fetch_all(postgres_t *store, unsigned cursor, const statement_t *statement,
                          fault_t *fault)
{
    char sql[64];

    for (int count = FIRST_FETCH; count > 0;) {
        snprintf(sql, sizeof(sql), "FETCH %d FROM rows_%u", count, cursor);
        SCOPED(postgres_result_free) PGresult *rows = NULL;

        TRY(run_once(&rows, store, sql, &(bound_t){0}, fault));
        TRY(deliver(store, rows, statement, fault));
        count = PQntuples(rows) == count ? next_fetch(rows, count) : 0;
    }
    snprintf(sql, sizeof(sql), "CLOSE rows_%u", cursor);
    return postgres_execute(store, sql, fault);
}

/* libpq would hold every row at once; a cursor also lets a row's handler run statements. */
static status_t run_cursor(postgres_t *store, const statement_t *statement, const bound_t *bound,
                           fault_t *fault)
{
    SCOPED(buffer_free) buffer_t sql = {0};
    unsigned cursor = store->cursor_count++;

    buffer_printf(&sql, "DECLARE rows_%u NO SCROLL CURSOR FOR %s", cursor, statement->sql);
    TRY(buffer_check(&sql, fault));
    SCOPED(postgres_result_free) PGresult *result = NULL;
    TRY(run_once(&result, store, sql.data, bound, fault));
    return fetch_all(store, cursor, statement, fault);
}

status_t postgres_run(database_t *database, const statement_t *statement, fault_t *fault)
{
    postgres_t *store = (postgres_t *)database;
    SCOPED(postgres_result_free) PGresult *result = NULL;
    digest_text_t name = {0};
    bound_t bound;

    bind_values(&bound, statement);
    if (statement->is_long)
        return run_cursor(store, statement, &bound, fault);
    TRY(prepare(&name, store, statement->sql, &bound, fault));
    if (name.text[0] == '\0') {
        TRY(run_once(&result, store, statement->sql, &bound, fault));
        return deliver(store, result, statement, fault);
    }
    TRY(postgres_post(store, name.text, &bound, fault));
    if (statement->is_posted)
        return store->posts.count < MOST_POSTED ? STATUS_OK : postgres_collect(NULL, store, fault);
    TRY(postgres_collect(&result, store, fault));
    return deliver(store, result, statement, fault);
}
