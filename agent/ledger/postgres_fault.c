/* Puts PostgreSQL's errors in one line, with the way out where there is one. */
#include "agent/ledger/postgres.h"

#include "common/base/text.h"

/* libpq reports each address that it tried; the last is the one that it got furthest with. */
static const char *last_attempt(const char *report)
{
    const char *next;

    while ((next = strstr(report, "\nconnection to server ")) != NULL)
        report = next + 1;
    return report;
}

static status_t lacks_right(const postgres_t *store, const char *reason, fault_t *fault)
{
    const char *label = store->interface.label;

    if (store->is_migrating)
        return fault_failed(fault, "%s: %s; create the first ledger as the database's owner", label,
                            reason);
    return fault_failed(fault, "%s: %s; have the tables' owner CALL relevi.admit('%s')", label,
                        reason, PQuser(store->connection));
}

status_t postgres_fault(postgres_t *store, const PGresult *result, fault_t *fault)
{
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    const char *reason =
        primary != NULL ? primary : last_attempt(PQerrorMessage(store->connection));
    const char *label = store->interface.label;

    if (text_equal(state, "55P03"))
        return fault_failed(
            fault, "%s: another writer held the ledger past lock_timeout; try again", label);
    if (text_equal(state, "22021"))
        return fault_input(fault, "a name is not valid UTF-8");
    if (text_equal(state, "54000") && PQresultErrorField(result, PG_DIAG_TABLE_NAME) != NULL)
        return fault_input(fault, "%s cannot index a name or an ID of more than 2,600 bytes",
                           label);
    if (text_equal(state, "42501"))
        return lacks_right(store, reason, fault);
    if (text_equal(state, "25006")) {
        store->has_session = false; /* after a failover, a new connection may find the primary */
        return fault_failed(fault, "%s is read-only, as a standby is; write to the primary", label);
    }
    return fault_failed(fault, "%s: %.*s", label, (int)strcspn(reason, "\n"), reason);
}
