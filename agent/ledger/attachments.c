/* Files that records name by hash. Each is stored once. */
#include "agent/ledger/internal.h"

typedef struct {
    buffer_t *bytes;
    bool *found;
    const digest_t *hash;
} reading_t;

status_t ledger_put_attachment(ledger_t *ledger, const digest_t *hash, span_t bytes, fault_t *fault)
{
    static const char sql[] =
        "INSERT INTO attachments (tenant, hash, body) SELECT $1, $2, $3 "
        "WHERE NOT EXISTS (SELECT 1 FROM attachments WHERE tenant = $1 AND hash = $2)";

    return ledger_run(ledger,
                      &(statement_t){sql, VALUES(ledger->tenant, value_bytes(hash, DIGEST_SIZE),
                                                 value_bytes(bytes.data, bytes.size))},
                      fault);
}

status_t ledger_link_attachment(ledger_t *ledger, uint64_t sequence, const digest_t *hash,
                                fault_t *fault)
{
    static const char sql[] =
        "INSERT INTO links (tenant, sequence, hash) SELECT $1, $2, $3 "
        "WHERE EXISTS (SELECT 1 FROM attachments WHERE tenant = $1 AND hash = $3) "
        "AND NOT EXISTS (SELECT 1 FROM links WHERE tenant = $1 AND sequence = $2 AND hash = $3)";

    return ledger_run(ledger,
                      &(statement_t){sql,
                                     VALUES(ledger->tenant, value_integer((int64_t)sequence),
                                            value_bytes(hash, DIGEST_SIZE)),
                                     .is_posted = true},
                      fault);
}

static status_t keep_body(void *context, const value_t *columns, fault_t *fault)
{
    const reading_t *reading = context;
    digest_t actual;

    TRY(digest_of(&actual, columns[0].bytes, fault));
    TRY(attachment_check(reading->hash, &actual, fault));
    *reading->found = true;
    return row_append_bytes(reading->bytes, columns, fault);
}

status_t ledger_get_attachment(buffer_t *bytes, bool *found, ledger_t *ledger, const digest_t *hash,
                               fault_t *fault)
{
    static const char sql[] = "SELECT body FROM attachments WHERE tenant = $1 AND hash = $2";

    *found = false;
    return ledger_run(ledger,
                      &(statement_t){sql, VALUES(ledger->tenant, value_bytes(hash, DIGEST_SIZE)),
                                     keep_body, &(reading_t){bytes, found, hash}},
                      fault);
}
