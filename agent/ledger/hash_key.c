#include "agent/ledger/hash_key.h"

#include <openssl/rand.h>

#include "agent/ledger/internal.h"

#define SETTING "'argument_hash_key'"

static status_t create(buffer_t *key, ledger_t *ledger, fault_t *fault)
{
    static const char sql[] =
        "INSERT INTO settings (tenant, name, value) VALUES ($1, " SETTING ", $2)";
    digest_t random;

    if (RAND_priv_bytes(random.bytes, DIGEST_SIZE) != 1)
        return fault_failed(fault, "no random numbers to make a key from");
    buffer_append_text(key, digest_format_hex(&random).text);
    TRY(buffer_check(key, fault));
    return ledger_run(ledger, &(statement_t){sql, VALUES(ledger->tenant, value_text(key->data))},
                      fault);
}

static status_t keep_key(void *context, const value_t *columns, fault_t *fault)
{
    if (!digest_parse_hex(&(digest_t){0}, columns[0].bytes))
        return fault_damaged(fault, "the setting " SETTING " is not 64 hex digits; restore it, or "
                                    "delete it to have a new one made");
    return row_append_bytes(context, columns, fault);
}

status_t ledger_get_hash_key(buffer_t *key, ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT value FROM settings WHERE tenant = $1 AND name = " SETTING;

    TRY(ledger_run(ledger, &(statement_t){sql, VALUES(ledger->tenant), keep_key, key}, fault));
    return key->size > 0 ? STATUS_OK : create(key, ledger, fault);
}
