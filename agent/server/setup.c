/* What must be there before the first request: a ledger, its keys and a first token. */
#include "agent/server/state.h"

#include <errno.h>

#include "agent/ledger/tables.h"
#include "agent/signer/operations.h"
#include "agent/signer/token.h"
#include "common/base/atomic_file.h"

static status_t is_missing(bool *missing, const char *location, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t file = {0};

    buffer_printf(&file, "%s/ledger.sqlite", location);
    TRY(buffer_check(&file, fault));
    *missing = strstr(location, "://") == NULL && access(file.data, F_OK) != 0 && errno == ENOENT;
    return STATUS_OK;
}

/* The token goes to a file, because whatever a server prints ends up in a log. */
static status_t create_ledger(buffer_t *token_path, const char *location, fault_t *fault)
{
    SCOPED(signer_free) signer_t signer = {0};
    SCOPED(record_free) record_t record = {0};
    SCOPED(buffer_free) buffer_t secret = {.secret = true};
    json_auto_t *wanted = NULL;
    json_auto_t *grant = NULL;

    TRY(operation_init(&record, &signer, ALGORITHM_ED25519, &(place_t){location}, fault));
    TRY(doc_pack(&wanted, fault, "{ss ss}", "name", "owner", "role", "owner"));
    TRY(token_create(&grant, &secret, &signer, wanted, fault));
    buffer_append_char(&secret, '\n');
    buffer_printf(token_path, "%s/owner.token", location);
    TRY(buffer_check(&secret, fault));
    TRY(buffer_check(token_path, fault));
    return atomic_file_write(token_path->data, buffer_span(&secret), 0600, fault);
}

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
    bool missing = false;
    bool can_alter = false;

    TRY(is_missing(&missing, settings->ledger, fault));
    if (missing)
        TRY(create_ledger(token_path, settings->ledger, fault));
    TRY(ledger_open(&signer.ledger, settings->ledger, false, fault));
    TRY(try_tenants(&signer, settings, fault));
    TRY(ledger_role_can_alter(&can_alter, signer.ledger, fault));
    if (can_alter)
        server_log(settings, "warning: this database role could alter records; serve with one "
                             "that only relevi.admit() gave its rights");
    return STATUS_OK;
}
