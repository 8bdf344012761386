/* A store holds one ledger for each of its tenants. */
#include "agent/ledger/internal.h"

#include "common/base/text.h"

/* The namespace in which a tenant's name becomes its ID. */
#define TENANT_NAMESPACE "7d1b0c3e-52f6-4b7a-9c58-3e0f6a41d2b9"

static status_t identify(uuid_text_t *id, const char *tenant, fault_t *fault)
{
    return uuid_read(id, tenant) ? STATUS_OK
                                 : uuid_derive(id, TENANT_NAMESPACE, "tenant", tenant, fault);
}

status_t ledger_identify_tenant(uuid_text_t *id, const char *tenant, fault_t *fault)
{
    TRY(text_check_name(tenant, "tenant", fault));
    return identify(id, tenant, fault);
}

status_t ledger_select_tenant(ledger_t *ledger, const char *tenant, fault_t *fault)
{
    buffer_truncate(&ledger->selected, 0);
    buffer_append_text(&ledger->selected, tenant != NULL ? tenant : "");
    return buffer_check(&ledger->selected, fault);
}

static status_t keep_tenant(void *context, const value_t *columns, fault_t *fault)
{
    ledger_t *ledger = context;

    if (ledger->tenant.type != VALUE_NULL)
        return fault_input(fault, "%s holds several tenants; name one with --tenant",
                           ledger_label(ledger));
    ledger->tenant = value_integer(columns[0].integer);
    buffer_append_span(&ledger->tenant_id, columns[1].bytes);
    buffer_append_span(&ledger->tenant_name, columns[2].bytes);
    buffer_append_span(&ledger->seal, columns[3].bytes);
    TRY(buffer_check(&ledger->tenant_id, fault));
    TRY(buffer_check(&ledger->tenant_name, fault));
    return buffer_check(&ledger->seal, fault);
}

/* A restore of the schema alone leaves no tenant, and no record either. */
static status_t no_tenant(ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT 1 FROM records LIMIT 1";
    int64_t has_records = 0;

    TRY(ledger_run(ledger, &(statement_t){sql, NULL, 0, row_keep_integer, &has_records}, fault));
    if (has_records)
        return fault_damaged(fault, "the ledger has lost its tenant");
    return fault_input(fault, "no ledger in %s; run `relevi init`", ledger_label(ledger));
}

status_t tenants_load(ledger_t *ledger, bool lock, fault_t *fault)
{
    const char *named = ledger->selected.size > 0 ? ledger->selected.data : NULL;
    SCOPED(buffer_free) buffer_t sql = {0};
    uuid_text_t id = {0};

    if (named != NULL)
        TRY(identify(&id, named, fault));
    /* An imported ledger's ID is as its writer spelt it. */
    const value_t values[] = {value_text(id.text), value_text(named)};
    buffer_printf(&sql, "SELECT tenant, id, name, seal FROM tenants%s%s",
                  named != NULL ? " WHERE lower(id) = $1 OR id = $2" : "",
                  lock ? ledger->database->row_lock : "");
    TRY(buffer_check(&sql, fault));
    TRY(ledger_run(
        ledger,
        &(statement_t){sql.data, values, named != NULL ? COUNT_OF(values) : 0, keep_tenant, ledger},
        fault));
    if (ledger->tenant.type != VALUE_NULL)
        return STATUS_OK;
    return named != NULL ? fault_input(fault, "%s has no tenant %s", ledger_label(ledger), named)
                         : no_tenant(ledger, fault);
}

static status_t check_room(ledger_t *ledger, const new_tenant_t *tenant, int64_t number,
                           fault_t *fault)
{
    static const char sql[] = "SELECT count(*) FROM tenants WHERE id = $1 OR lower(id) = lower($1)";
    int64_t twins = 0;

    TRY(ledger_run(ledger,
                   &(statement_t){sql, VALUES(value_text(tenant->id)), row_keep_integer, &twins},
                   fault));
    if (twins > 0 || (number > 1 && !tenant->beside_others))
        return fault_input(fault, "%s already holds a ledger%s", ledger_label(ledger),
                           twins > 0 ? " for this tenant; name another with --ledger"
                                     : "; name another with --ledger, or --add a tenant to it");
    return STATUS_OK;
}

status_t ledger_begin_new(ledger_t *ledger, const new_tenant_t *tenant, fault_t *fault)
{
    static const char next[] = "SELECT coalesce(max(tenant), 0) + 1 FROM tenants";
    static const char sql[] = "INSERT INTO tenants (tenant, id, name) VALUES ($1, $2, $3)";
    int64_t number = 1;

    TRY(tables_begin_shared(ledger, TRANSACTION_CREATE, fault));
    TRY(ledger_run(ledger, &(statement_t){next, NULL, 0, row_keep_integer, &number}, fault));
    TRY(check_room(ledger, tenant, number, fault));
    TRY(ledger_run(ledger,
                   &(statement_t){sql, VALUES(value_integer(number), value_text(tenant->id),
                                              value_text(tenant->name))},
                   fault));
    TRY(ledger_select_tenant(ledger, tenant->id, fault));
    return tenants_load(ledger, false, fault);
}

const char *ledger_tenant_id(const ledger_t *ledger)
{
    return buffer_text(&ledger->tenant_id);
}

const char *ledger_tenant_name(const ledger_t *ledger)
{
    return ledger->tenant_name.size > 0 ? ledger->tenant_name.data : NULL;
}
