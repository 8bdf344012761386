/* The shared store: connections, transactions and the schema on PostgreSQL. */
#include "agent/ledger/postgres.h"

#include <stdio.h>

#include "agent/ledger/schema.h"
#include "common/base/text.h"

/* Turns one value of a setting into another. A reload does not change what was set. */
#define REPLACE(name, was, value, for_transaction)                                                 \
    "SELECT set_config('" name "', coalesce(nullif(current_setting('" name "'), '" was             \
    "'), '" value "'), " for_transaction ");"

#define READ_VERSION "SELECT version FROM relevi.schema_version"

/* clang-format off */
static const char session_settings[] =
    "SET search_path = relevi; SET client_min_messages = error;"
    /* The lock of a writer whose machine has vanished must not outlive it for long. */
    "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;"
    "SET tcp_user_timeout = '60s';"
    REPLACE("lock_timeout", "0", "5min", "false")
    /* A plan that was made while a table was small is kept while it grows. */
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;"
    "SET cursor_tuple_fraction = 1";

static const char begin_read[] = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;";

/* A write sees what the writer before it committed, once it has the tenant's row lock. */
static const char begin_write[] =
    "BEGIN ISOLATION LEVEL READ COMMITTED;"
    /* A commit must be on disk whatever the database's default has become. */
    REPLACE("synchronous_commit", "off", "on", "true")
    /* A frozen writer is cut off, and its write dropped, before those behind it give up. */
    REPLACE("idle_in_transaction_session_timeout", "0", "4min", "true");
/* clang-format on */

/*
 * Before version 16, a role that may create roles may also join any other but a superuser. The
 * right to create a trigger is enough to replace one, and a function in the schema may be
 * called by the owner.
 */
static const char count_powers[] =
    "SELECT count(*) FROM pg_roles WHERE pg_has_role(oid, 'MEMBER') AND (rolsuper"
    " OR rolcreaterole AND current_setting('server_version_num')::int < 160000"
    " OR rolname IN ('pg_write_server_files', 'pg_execute_server_program')"
    " OR has_table_privilege(oid, 'relevi.records', 'TRIGGER')"
    " OR has_schema_privilege(oid, 'relevi', 'CREATE')"
    " OR oid = (SELECT nspowner FROM pg_namespace WHERE nspname = 'relevi')"
    " OR oid = (SELECT relowner FROM pg_class WHERE oid = 'relevi.records'::regclass))";

static void ignore_notice(void *context, const char *message)
{
    (void)context;
    (void)message;
}

static status_t start_session(postgres_t *store, fault_t *fault)
{
    store->has_schema = false;
    digest_map_free(&store->prepared);
    if (PQstatus(store->connection) != CONNECTION_OK)
        return postgres_fault(store, NULL, fault);
    const char *encoding = PQparameterStatus(store->connection, "server_encoding");
    if (!text_equal(encoding, "UTF8") && !text_equal(encoding, "SQL_ASCII"))
        return fault_input(fault, "%s has the encoding %s; create it with ENCODING 'UTF8'",
                           buffer_text(&store->label), encoding != NULL ? encoding : "?");
    TRY(postgres_execute(store, session_settings, fault));
    store->has_session = true;
    return STATUS_OK;
}

static status_t read_version(int64_t *version, postgres_t *store, fault_t *fault)
{
    static const char exists[] = "SELECT count(*) FROM pg_catalog.pg_tables "
                                 "WHERE schemaname = 'relevi' AND tablename = 'schema_version'";
    database_t *database = &store->interface;

    TRY(postgres_run(database, &(statement_t){exists, NULL, 0, row_keep_integer, version}, fault));
    if (*version == 0)
        return STATUS_OK;
    return postgres_run(database, &(statement_t){READ_VERSION, NULL, 0, row_keep_integer, version},
                        fault);
}

static status_t migrate(postgres_t *store, int64_t version, fault_t *fault)
{
    char stamp[64];

    store->is_migrating = true;
    for (; version < postgres_schema_version; version++)
        TRY(postgres_execute(store, postgres_migrations[version], fault));
    snprintf(stamp, sizeof(stamp), "UPDATE schema_version SET version = %d",
             postgres_schema_version);
    return postgres_execute(store, stamp, fault);
}

static status_t check_schema(postgres_t *store, transaction_t kind, fault_t *fault)
{
    const char *label = buffer_text(&store->label);
    int64_t version = 0;

    if (kind == TRANSACTION_CREATE)
        TRY(postgres_execute(store, "SELECT pg_advisory_xact_lock(x'726c7669'::bigint)", fault));
    TRY(read_version(&version, store, fault));
    if (version == 0 && kind == TRANSACTION_CREATE)
        return migrate(store, version, fault);
    if (version == 0)
        return fault_input(fault, "no ledger in %s; run `relevi init`", label);
    if (version != postgres_schema_version)
        return fault_input(fault, "%s: " DATABASE_UNKNOWN_SCHEMA, label, (int)version,
                           postgres_schema_version);
    store->has_schema = true;
    return STATUS_OK;
}

/* Begins, and in the same round trip sees that no later relevi has changed the schema. */
static bool resume(postgres_t *store, const char *sql)
{
    SCOPED(buffer_free) buffer_t script = {0};
    fault_t unused;

    if (!store->has_schema)
        return postgres_execute(store, sql, &unused) == STATUS_OK;
    buffer_printf(&script, "%s" READ_VERSION " WHERE version = %d", sql, postgres_schema_version);
    if (buffer_check(&script, &unused) != STATUS_OK)
        return false;
    SCOPED(postgres_result_free) PGresult *result = PQexec(store->connection, script.data);
    return PQresultStatus(result) == PGRES_TUPLES_OK && PQntuples(result) == 1;
}

static status_t begin(database_t *database, transaction_t kind, fault_t *fault)
{
    postgres_t *store = (postgres_t *)database;
    const char *sql = kind == TRANSACTION_READ ? begin_read : begin_write;

    store->cursor_count = 0;
    store->is_migrating = false;
    /* Only using a connection shows that the database has restarted since. */
    if (!store->has_session || !resume(store, sql)) {
        store->has_session = false;
        PQreset(store->connection);
        TRY(start_session(store, fault));
        TRY(postgres_execute(store, sql, fault));
    }
    return store->has_schema && kind != TRANSACTION_CREATE ? STATUS_OK
                                                           : check_schema(store, kind, fault);
}

static status_t commit(database_t *database, fault_t *fault)
{
    postgres_t *store = (postgres_t *)database;

    TRY(postgres_collect(NULL, store, fault));
    SCOPED(postgres_result_free) PGresult *result = PQexec(store->connection, "COMMIT");
    if (PQresultStatus(result) != PGRES_COMMAND_OK) {
        postgres_fault(store, result, fault);
        return fault_context(fault, "the write may or may not have been stored");
    }
    /* COMMIT of a transaction that has failed succeeds, and says ROLLBACK. */
    if (!text_equal(PQcmdStatus(result), "COMMIT"))
        return fault_failed(fault, "%s: the write was rolled back", database->label);
    return STATUS_OK;
}

static void rollback(database_t *database)
{
    postgres_t *store = (postgres_t *)database;
    fault_t unused;

    (void)!postgres_collect(NULL, store, &unused);
    store->posts.failure.status = STATUS_OK;
    PGTransactionStatusType state = PQtransactionStatus(store->connection);
    if (state == PQTRANS_INTRANS || state == PQTRANS_INERROR)
        PQclear(PQexec(store->connection, "ROLLBACK"));
}

static void close_store(database_t *database)
{
    postgres_t *store = (postgres_t *)database;

    PQfinish(store->connection);
    buffer_free(&store->label);
    digest_map_free(&store->prepared);
    free(store);
}

static status_t connect_to(postgres_t *store, const char *url, fault_t *fault)
{
    /* What comes before the URL is a default, and what comes after it overrules it. */
    const char *const names[] = {"connect_timeout",
                                 "keepalives_idle",
                                 "tcp_user_timeout",
                                 "dbname",
                                 "client_encoding",
                                 "fallback_application_name",
                                 NULL};
    const char *const values[] = {"10", "20", "60000", url, "UTF8", "relevi", NULL};

    TRY(postgres_url_check(url, fault));
    if ((store->connection = PQconnectdbParams(names, values, 1)) == NULL)
        return fault_memory(fault);
    PQsetNoticeProcessor(store->connection, ignore_notice, NULL);
    const char *name = PQdb(store->connection);
    buffer_printf(&store->label, "database %s", name != NULL ? name : "?");
    TRY(buffer_check(&store->label, fault));
    store->interface.label = store->label.data;
    return start_session(store, fault);
}

status_t postgres_open(database_t **database, const char *url, fault_t *fault)
{
    postgres_t *store = calloc(1, sizeof(*store));

    if (store == NULL)
        return fault_memory(fault);
    store->interface = (database_t){begin,       postgres_run,  commit,      rollback,
                                    close_store, " FOR UPDATE", count_powers};
    status_t status = connect_to(store, url, fault);
    if (status == STATUS_OK)
        *database = &store->interface;
    else
        close_store(&store->interface);
    return status;
}
