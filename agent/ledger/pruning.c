#include "agent/ledger/pruning.h"

#include <inttypes.h>
#include <stdio.h>

#include "agent/ledger/internal.h"

enum {
    SCRUB_WAIT_MS = 2000 /* writers wait meanwhile */
};

static bool is_sqlite(const ledger_t *ledger)
{
    return ledger->database->label == NULL;
}

status_t ledger_attachment_size(int64_t *size, ledger_t *ledger, const digest_t *hash,
                                fault_t *fault)
{
    static const char sql[] =
        "SELECT length(body) FROM attachments WHERE tenant = $1 AND hash = $2";

    *size = -1;
    return ledger_run(ledger,
                      &(statement_t){sql, VALUES(ledger->tenant, value_bytes(hash, DIGEST_SIZE)),
                                     row_keep_integer, size},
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
    digest_t hash;

    if (is_sqlite(ledger))
        TRY(ledger_run(ledger, &(statement_t){"PRAGMA secure_delete = ON"}, fault));
    DOC_EACH (name, doc_get(retention->content, "retention.attachments"))
        if (digest_parse(&hash, doc_as_text(name)))
            TRY(drop(ledger, &hash, retention->sequence, fault));
    return STATUS_OK;
}

static status_t set_wait(ledger_t *ledger, int64_t ms, fault_t *fault)
{
    char sql[64];

    snprintf(sql, sizeof(sql), "PRAGMA busy_timeout = %" PRId64, ms);
    return ledger_run(ledger, &(statement_t){sql}, fault);
}

status_t ledger_scrub(bool *done, ledger_t *ledger, fault_t *fault)
{
    int64_t usual_ms = 0;
    int64_t blocked = 1;

    *done = !is_sqlite(ledger);
    if (*done)
        return STATUS_OK;
    TRY(ledger_run(ledger,
                   &(statement_t){"PRAGMA busy_timeout", NULL, 0, row_keep_integer, &usual_ms},
                   fault));
    TRY(set_wait(ledger, SCRUB_WAIT_MS, fault));
    status_t status = ledger_run(
        ledger,
        &(statement_t){"PRAGMA wal_checkpoint(TRUNCATE)", NULL, 0, row_keep_integer, &blocked},
        fault);
    *done = blocked == 0;
    TRY(set_wait(ledger, usual_ms, fault));
    return status;
}
