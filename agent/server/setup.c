/* What must be there before the first request: a ledger, its keys and a first token. */
#include "agent/server/state.h"

#include "agent/ledger/tables.h"

static status_t keep_id(void *context, const value_t *columns, fault_t *fault)
{
    return doc_push(context, doc_string(columns[0].bytes.data), fault);
}

/* As a write, which brings an older schema up to date. */
static status_t list_tenants(json_t **ids, ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT id FROM tenants ORDER BY tenant";

    TRY(doc_pack(ids, fault, "[]"));
    TRY(tables_begin_shared(ledger, TRANSACTION_WRITE, fault));
    TRY(ledger_run(ledger, &(statement_t){sql, NULL, 0, keep_id, *ids}, fault));
    return tables_commit(ledger, fault);
}

static status_t try_tenant(signer_t *signer, const char *id, fault_t *fault)
{
    signing_key_free(&signer->key);
    TRY(ledger_select_tenant(signer->ledger, id, fault));
    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    return signing_key_try(signer->key, fault);
}

/* One tenant's trouble must not stop the others, but a server that can sign for none is of no use.
 */
static status_t try_tenants(signer_t *signer, const server_settings_t *settings, fault_t *fault)
{
    json_auto_t *ids = NULL;
    size_t failed = 0;

    TRY(list_tenants(&ids, signer->ledger, fault));
    DOC_EACH (id, ids) {
        if (try_tenant(signer, doc_as_text(id), fault) == STATUS_OK)
            continue;
        fault_prepend(fault, "tenant %s", doc_as_text(id));
        if (++failed == json_array_size(ids))
            return fault_status(fault);
        server_log(settings, "warning: %s", fault->message);
    }
    return STATUS_OK;
}

status_t server_set_up(buffer_t *token_path, const server_settings_t *settings, fault_t *fault)
{
    SCOPED(signer_free) signer_t signer = {0};
    bool can_alter = false;

    TRY(server_start_first(token_path, settings->ledger, fault));
    TRY(ledger_open(&signer.ledger, settings->ledger, false, fault));
    TRY(try_tenants(&signer, settings, fault));
    TRY(ledger_role_can_alter(&can_alter, signer.ledger, fault));
    if (can_alter)
        server_log(settings, "warning: this database role could alter records; serve with one "
                             "that only relevi.admit() gave its rights");
    return STATUS_OK;
}
