#include "agent/ledger/pruning.h"

#include "agent/ledger/internal.h"

static status_t keep_size(void *context, const value_t *columns, fault_t *fault)
{
    digest_t hash;

    if (columns[0].bytes.size != DIGEST_SIZE)
        return fault_damaged(fault, "an attachment's name is not a hash; run `relevi verify`");
    memcpy(hash.bytes, columns[0].bytes.data, DIGEST_SIZE);
    return digest_map_put(context, &hash, &columns[1].integer, fault);
}

status_t ledger_list_attachments(digest_map_t *sizes, ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT hash, length(body) FROM attachments WHERE tenant = $1";

    sizes->value_size = sizeof(int64_t);
    return ledger_run(
        ledger, &(statement_t){sql, VALUES(ledger->tenant), keep_size, sizes, .is_long = true},
        fault);
}

static status_t drop(ledger_t *ledger, const digest_t *hash, uint64_t sequence, fault_t *fault)
{
    static const char note[] = "INSERT INTO pruned (tenant, hash, sequence) VALUES ($1, $2, $3)";
    static const char unlink[] = "DELETE FROM links WHERE tenant = $1 AND hash = $2";
    static const char delete[] = "DELETE FROM attachments WHERE tenant = $1 AND hash = $2";
    const value_t values[] = {ledger->tenant, value_bytes(hash, DIGEST_SIZE),
                              value_integer((int64_t)sequence)};

    TRY(ledger_run(ledger, &(statement_t){note, values, 3}, fault));
    TRY(ledger_run(ledger, &(statement_t){unlink, values, 2}, fault));
    return ledger_run(ledger, &(statement_t){delete, values, 2}, fault);
}

status_t ledger_drop_attachments(ledger_t *ledger, const record_t *retention, fault_t *fault)
{
    json_t *names = doc_get(retention->content, "retention.attachments");
    database_t *database = ledger->database;
    digest_t hash;

    if (database->before_drop != NULL && json_array_size(names) > 0)
        TRY(database->before_drop(database, ledger->tenant, retention->id, fault));
    DOC_EACH (name, names)
        if (digest_parse(&hash, doc_as_text(name)))
            TRY(drop(ledger, &hash, retention->sequence, fault));
    return STATUS_OK;
}

status_t ledger_scrub(bool *done, ledger_t *ledger, fault_t *fault)
{
    database_t *database = ledger->database;

    *done = database->scrub == NULL;
    return *done ? STATUS_OK : database->scrub(database, done, fault);
}
