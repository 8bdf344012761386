/* Opening, transactions and the seal. */
#include "agent/ledger/internal.h"

#include "agent/ledger/folder.h"
#include "common/base/text.h"
#include "common/evidence/key_change.h"
#include "common/json/jcs.h"

status_t ledger_run(ledger_t *ledger, const statement_t *statement, fault_t *fault)
{
    return ledger->database->run(ledger->database, statement, fault);
}

bool ledger_is_postgres(const char *location)
{
    return text_starts_any_case(location, span_of("postgres:")) ||
           text_starts_any_case(location, span_of("postgresql:"));
}

static status_t open_store(ledger_t *ledger, const char *location, bool create, fault_t *fault)
{
    const char *scheme_end = strstr(location, "://");

    if (ledger_is_postgres(location)) {
        TRY(postgres_open(&ledger->database, location, fault));
        return folder_beside(&ledger->folder, fault);
    }
    if (strstr(location, "password=") != NULL)
        return fault_input(fault, "write the ledger's database as postgres://USER@HOST/DATABASE");
    /* Only the scheme is shown: the rest may hold a password. */
    if (scheme_end != NULL)
        return fault_input(fault, "this needs a folder or a postgres:// ledger, not %.*s://",
                           (int)(scheme_end - location), location);
    TRY(sqlite_open(&ledger->database, location, create, fault));
    if ((ledger->folder = realpath(location, NULL)) == NULL)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot resolve the path", location);
    return STATUS_OK;
}

status_t ledger_open(ledger_t **ledger, const char *location, bool create, fault_t *fault)
{
    SCOPED(ledger_close) ledger_t *opened = calloc(1, sizeof(*opened));

    if (opened == NULL)
        return fault_memory(fault);
    TRY(open_store(opened, location, create, fault));
    *ledger = TAKE(opened);
    return STATUS_OK;
}

void ledger_end(ledger_t *ledger)
{
    ledger->database->rollback(ledger->database);
    ledger->tenant = (value_t){0};
    ledger->was_refused = ledger->keeps_answers = ledger->is_marked = false;
    buffer_free(&ledger->tenant_id);
    buffer_free(&ledger->tenant_name);
    buffer_free(&ledger->seal);
    tree_free(&ledger->tree);
    digest_map_free(&ledger->nodes);
    public_key_free(&ledger->key);
    answers_free(&ledger->answers);
}

void ledger_close(ledger_t **ledger)
{
    if (*ledger == NULL)
        return;
    if ((*ledger)->database != NULL) {
        ledger_end(*ledger);
        (*ledger)->database->close((*ledger)->database);
    }
    free((*ledger)->folder);
    buffer_free(&(*ledger)->selected);
    memory_free(ledger);
}

status_t tables_begin_shared(ledger_t *ledger, transaction_t kind, fault_t *fault)
{
    ledger_end(ledger);
    status_t status = ledger->database->begin(ledger->database, kind, fault);
    ledger->has_begun = status == STATUS_OK;
    ledger->was_refused = status != STATUS_OK;
    return status;
}

bool ledger_was_refused(const ledger_t *ledger)
{
    return ledger->was_refused;
}

/* A transaction costs two more round trips, but it connects again and says what is wrong. */
status_t tables_glance(ledger_t *ledger, const statement_t *statement, fault_t *fault)
{
    ledger_end(ledger);
    if (ledger->has_begun && ledger_run(ledger, statement, fault) == STATUS_OK)
        return STATUS_OK;
    TRY(tables_begin_shared(ledger, TRANSACTION_READ, fault));
    return ledger_run(ledger, statement, fault);
}

status_t tables_begin(ledger_t *ledger, transaction_t kind, fault_t *fault)
{
    TRY(tables_begin_shared(ledger, kind, fault));
    return tenants_load(ledger, false, fault);
}

status_t tables_commit(ledger_t *ledger, fault_t *fault)
{
    ledger->keeps_answers = false;
    answers_free(&ledger->answers);
    return ledger->database->commit(ledger->database, fault);
}

value_t tables_tenant(const ledger_t *ledger)
{
    return ledger->tenant;
}

status_t ledger_begin_unchecked(ledger_t *ledger, fault_t *fault)
{
    return tables_begin(ledger, TRANSACTION_READ, fault);
}

static status_t check_seal(ledger_t *ledger, const record_t *seal, fault_t *fault)
{
    tree_head_t sealed;
    tree_head_t head;

    TRY(seal_read(&sealed, seal, fault));
    TRY(ledger_head(&head, ledger, fault));
    if (ledger->key == NULL || sealed.size != head.size ||
        !digest_equal(&sealed.root, &head.root) ||
        !text_equal(seal->tenant_id, ledger_tenant_id(ledger)))
        return fault_damaged(fault, "its records are not those that it was sealed with");
    return record_check_signature(seal, ledger->key, fault);
}

static status_t keep_size(void *context, const value_t *columns, fault_t *fault)
{
    if (columns[0].integer < 0 || (uint64_t)columns[0].integer >= TREE_MOST_LEAVES)
        return fault_damaged(fault, "a record has an impossible sequence");
    *(uint64_t *)context = (uint64_t)columns[0].integer + 1;
    return STATUS_OK;
}

static status_t load_and_check(ledger_t *ledger, fault_t *fault)
{
    static const char sql[] =
        "SELECT sequence FROM records WHERE tenant = $1 ORDER BY sequence DESC LIMIT 1";
    SCOPED(record_free) record_t key_change = {0};
    SCOPED(record_free) record_t seal = {0};
    key_action_t action;
    uint64_t size = 0;

    TRY(ledger_run(ledger, &(statement_t){sql, VALUES(ledger->tenant), keep_size, &size}, fault));
    TRY(nodes_load(&ledger->tree, ledger, size, fault));
    TRY(ledger_find(&key_change, ledger, &(ledger_query_t){.type = TYPE_KEY_CHANGE}, fault));
    if (key_change.envelope != NULL)
        TRY(key_change_read(&ledger->key, &action, &key_change, fault));
    TRY_AT(record_parse(&seal, buffer_span(&ledger->seal), fault), fault, "seal");
    TRY_AT(check_seal(ledger, &seal, fault), fault, "seal");
    return STATUS_OK;
}

status_t ledger_begin(ledger_t *ledger, transaction_t kind, fault_t *fault)
{
    TRY(tables_begin_shared(ledger, kind, fault));
    TRY(tenants_load(ledger, kind != TRANSACTION_READ, fault));
    status_t status = load_and_check(ledger, fault);
    if (status == STATUS_NO)
        return fault_damaged(fault,
                             "the ledger was changed outside relevi (%s); run `relevi verify`",
                             fault->message);
    ledger->keeps_answers = status == STATUS_OK && kind == TRANSACTION_WRITE;
    return status;
}

status_t ledger_commit(ledger_t *ledger, const record_t *seal, fault_t *fault)
{
    static const char sql[] = "UPDATE tenants SET seal = $2 WHERE tenant = $1";
    SCOPED(buffer_free) buffer_t text = {0};

    TRY_AT(check_seal(ledger, seal, fault), fault, "the new seal");
    TRY(jcs_write(&text, seal->envelope, fault));
    TRY(marks_release(ledger, fault));
    TRY(ledger_run(ledger, &(statement_t){sql, VALUES(ledger->tenant, value_text(text.data))},
                   fault));
    return tables_commit(ledger, fault);
}

status_t ledger_role_can_alter(bool *can, ledger_t *ledger, fault_t *fault)
{
    const char *sql = ledger->database->count_powers;
    int64_t powers = 0;

    *can = false;
    if (sql == NULL)
        return STATUS_OK;
    TRY(tables_begin_shared(ledger, TRANSACTION_READ, fault));
    TRY(ledger_run(ledger, &(statement_t){sql, NULL, 0, row_keep_integer, &powers}, fault));
    ledger_end(ledger);
    *can = powers > 0;
    return STATUS_OK;
}

const char *ledger_label(const ledger_t *ledger)
{
    return ledger->database->label != NULL ? ledger->database->label : ledger->folder;
}

const char *ledger_folder(const ledger_t *ledger)
{
    return ledger->folder;
}

uint64_t ledger_size(const ledger_t *ledger)
{
    return ledger->tree.size;
}

status_t ledger_head(tree_head_t *head, ledger_t *ledger, fault_t *fault)
{
    head->size = ledger->tree.size;
    return tree_root(&head->root, &ledger->tree, fault);
}

const public_key_t *ledger_current_key(const ledger_t *ledger)
{
    return ledger->key;
}
