#include "agent/ledger/pruning.h"

#include "agent/ledger/internal.h"

#define UNSCRUBBED "'unscrubbed'"

static bool is_sqlite(const ledger_t *ledger)
{
    return ledger->database->empty_log != NULL;
}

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

static status_t prepare_scrub(ledger_t *ledger, const record_t *retention, fault_t *fault)
{
    static const char note[] =
        "INSERT OR REPLACE INTO settings (tenant, name, value) VALUES ($1, " UNSCRUBBED ", $2)";

    TRY(ledger_run(ledger, &(statement_t){"PRAGMA secure_delete = ON"}, fault));
    return ledger_run(
        ledger, &(statement_t){note, VALUES(ledger->tenant, value_text(retention->id))}, fault);
}

status_t ledger_drop_attachments(ledger_t *ledger, const record_t *retention, fault_t *fault)
{
    json_t *names = doc_get(retention->content, "retention.attachments");
    digest_t hash;

    if (is_sqlite(ledger) && json_array_size(names) > 0)
        TRY(prepare_scrub(ledger, retention, fault));
    DOC_EACH (name, names)
        if (digest_parse(&hash, doc_as_text(name)))
            TRY(drop(ledger, &hash, retention->sequence, fault));
    return STATUS_OK;
}

/*
 * Deleting moves other rows, and SQLite leaves copies where they were, secure_delete or not. Only
 * rewriting the file removes those. The note outlives a crash, so that the next run does it.
 */
static status_t rewrite_if_noted(ledger_t *ledger, fault_t *fault)
{
    static const char find[] = "SELECT value FROM settings WHERE name = " UNSCRUBBED " LIMIT 1";
    static const char clear[] = "DELETE FROM settings WHERE name = " UNSCRUBBED " AND value = $1";
    SCOPED(buffer_free) buffer_t id = {0};

    TRY(ledger_run(ledger, &(statement_t){find, NULL, 0, row_append_bytes, &id}, fault));
    if (id.size == 0)
        return STATUS_OK;
    TRY(ledger_run(ledger, &(statement_t){"PRAGMA temp_store = FILE"}, fault));
    status_t status = ledger_run(ledger, &(statement_t){"VACUUM"}, fault);
    TRY(ledger_run(ledger, &(statement_t){"PRAGMA temp_store = MEMORY"}, fault));
    TRY(status);
    return ledger_run(ledger, &(statement_t){clear, VALUES(value_text(id.data))}, fault);
}

status_t ledger_scrub(bool *done, ledger_t *ledger, fault_t *fault)
{
    *done = !is_sqlite(ledger);
    if (*done)
        return STATUS_OK;
    TRY(rewrite_if_noted(ledger, fault));
    return ledger->database->empty_log(ledger->database, done, fault);
}
