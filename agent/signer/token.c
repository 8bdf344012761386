/* Finding, checking and revoking tokens. */
#include "agent/signer/token.h"

#include "agent/ledger/tables.h"
#include "agent/signer/call.h"
#include "agent/signer/key_history.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

/* The cast is that of LOOK_UP_TENANT. */
#define NEWEST(type)                                                                               \
    "(SELECT sequence FROM records WHERE tenant = CAST(tokens.tenant AS NUMERIC)"                  \
    " AND type = '" type "' ORDER BY sequence DESC LIMIT 1)"

typedef struct {
    const trust_t *keys;
    json_t *grants;
} listing_t;

static status_t check_signed(span_t body, span_t hash, const trust_t *keys, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};
    const pin_t *pin = NULL;
    digest_t named;

    TRY(record_parse(&record, body, fault));
    TRY(record_check_content(&record, fault));
    if (digest_parse(&named, record.signer_ref))
        pin = trust_find(keys, &named);
    if (pin == NULL || pin->status == KEY_REVOKED)
        return fault_no(fault, "token.void",
                        "the key that signed for the token is revoked, or is not the tenant's; "
                        "make a new token, if need be where the server runs");
    if (!record_is(&record, TYPE_TOKEN_GRANT) || !text_equal(record.tenant_id, keys->tenant_id) ||
        !digest_parse(&named, doc_text(record.content, "tokenHash")) ||
        !span_equal(hash, (span_t){(const char *)named.bytes, DIGEST_SIZE}))
        return fault_no(fault, "token.void", "the token's grant is another's");
    return record_check_signature(&record, pin->key, fault);
}

static bool has_expired(const json_t *grant)
{
    int64_t end_ms;

    return doc_has(grant, "expiresAt") &&
           (!timestamp_parse(&end_ms, doc_text(grant, "expiresAt")) || end_ms <= timestamp_now());
}

status_t token_check_expiry(const json_t *grant, fault_t *fault)
{
    if (has_expired(grant))
        return fault_no(fault, "token.expired", "the token expired at %s",
                        doc_text_or(grant, "expiresAt", "an unknown time"));
    return STATUS_OK;
}

static status_t keep_entry(void *context, const value_t *columns, fault_t *fault)
{
    token_entry_t *entry = context;

    token_entry_free(entry);
    entry->key_changes[0] = columns[2].integer;
    entry->key_changes[1] = columns[3].integer;
    TRY(row_append_bytes(&entry->tenant_id, &columns[0], fault));
    return row_append_bytes(&entry->signed_grant, &columns[1], fault);
}

static status_t look_up(token_entry_t *entry, ledger_t *ledger,
                        status_t (*run)(ledger_t *, const statement_t *, fault_t *), fault_t *fault)
{
    static const char sql[] =
        "SELECT tenants.id, body, " NEWEST(TYPE_KEY_CHANGE) ", " NEWEST(TYPE_KEY_REVOCATION) //
        " FROM tokens JOIN tenants USING (tenant) WHERE hash = $1 AND revoked_ms IS NULL";

    return run(
        ledger,
        &(statement_t){sql, VALUES(value_bytes(&entry->hash, DIGEST_SIZE)), keep_entry, entry},
        fault);
}

status_t token_look_up(token_entry_t *entry, ledger_t *ledger, fault_t *fault)
{
    return look_up(entry, ledger, tables_glance, fault);
}

static status_t check_grant(const token_entry_t *entry, ledger_t *ledger, fault_t *fault)
{
    SCOPED(trust_free) trust_t keys = {0};

    TRY(key_history_trust(&keys, ledger, fault));
    return check_signed(buffer_span(&entry->signed_grant),
                        (span_t){(const char *)entry->hash.bytes, DIGEST_SIZE}, &keys, fault);
}

status_t token_check_grant(const token_entry_t *entry, ledger_t *ledger, fault_t *fault)
{
    TRY(ledger_select_tenant(ledger, buffer_text(&entry->tenant_id), fault));
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    return check_grant(entry, ledger, fault);
}

status_t token_confirm(const token_entry_t *entry, ledger_t *ledger, fault_t *fault)
{
    SCOPED(token_entry_free) token_entry_t now = {entry->hash};

    TRY(look_up(&now, ledger, ledger_run, fault));
    if (now.tenant_id.size == 0)
        return fault_no(fault, NULL, "the token was revoked while its request waited");
    if (memcmp(now.key_changes, entry->key_changes, sizeof(now.key_changes)) == 0)
        return STATUS_OK;
    return check_grant(entry, ledger, fault);
}

status_t token_read_grant(json_t **grant, const token_entry_t *entry, fault_t *fault)
{
    json_auto_t *envelope = NULL;

    TRY(doc_parse(&envelope, buffer_span(&entry->signed_grant), fault));
    *grant = json_incref(doc_get(envelope, "content.grant"));
    return token_check_expiry(*grant, fault);
}

void token_entry_free(token_entry_t *entry)
{
    buffer_free(&entry->tenant_id);
    buffer_free(&entry->signed_grant);
}

/* The columns are hash, body, revoked_ms, id and name. A grant that is void is still listed. */
static status_t describe(void *context, const value_t *columns, fault_t *fault)
{
    listing_t *listing = context;
    bool is_revoked = columns[2].type != VALUE_NULL;
    status_t checked = check_signed(columns[1].bytes, columns[0].bytes, listing->keys, fault);
    json_auto_t *envelope = NULL;
    json_auto_t *item = NULL;

    if (checked == STATUS_FAILED || doc_parse(&envelope, columns[1].bytes, fault) == STATUS_FAILED)
        return STATUS_FAILED;
    json_t *grant = doc_get(envelope, "content.grant");
    const char *status = checked != STATUS_OK ? "void" : has_expired(grant) ? "expired" : "active";
    TRY(doc_pack(&item, fault, "{so so ss so}", "id", doc_string(columns[3].bytes.data), "name",
                 doc_string(columns[4].bytes.data), "status", is_revoked ? "revoked" : status,
                 "revokedAt",
                 doc_string(is_revoked ? timestamp_format(columns[2].integer).text : NULL)));
    if (json_is_object(grant) && json_object_update_missing(item, grant) != 0)
        return fault_memory(fault);
    return doc_push(listing->grants, TAKE(item), fault);
}

static status_t list_all(json_t **grants, ledger_t *ledger, fault_t *fault)
{
    static const char sql[] = "SELECT hash, body, revoked_ms, id, name FROM tokens "
                              "WHERE tenant = $1 ORDER BY created_ms, id";
    SCOPED(trust_free) trust_t keys = {0};

    TRY(key_history_trust(&keys, ledger, fault));
    TRY(doc_pack(grants, fault, "[]"));
    return ledger_run(
        ledger,
        &(statement_t){sql, VALUES(tables_tenant(ledger)), describe, &(listing_t){&keys, *grants}},
        fault);
}

status_t token_list(json_t **grants, ledger_t *ledger, fault_t *fault)
{
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    return list_all(grants, ledger, fault);
}

status_t token_revoke(json_t **grant, ledger_t *ledger, const char *name, fault_t *fault)
{
    static const char sql[] = "UPDATE tokens SET revoked_ms = $3 WHERE tenant = $1 "
                              "AND (name = $2 OR id = $2) AND revoked_ms IS NULL RETURNING id";
    SCOPED(buffer_free) buffer_t id = {0};
    json_auto_t *all = NULL;

    TRY(ledger_begin(ledger, TRANSACTION_WRITE, fault));
    TRY(ledger_run(ledger,
                   &(statement_t){sql,
                                  VALUES(tables_tenant(ledger), value_text(name),
                                         value_integer(timestamp_now())),
                                  row_append_bytes, &id},
                   fault));
    TRY(list_all(&all, ledger, fault));
    /* The name is not repeated: the token itself is easily given in its place. */
    if ((*grant = json_incref(doc_find(all, "id", buffer_text(&id)))) == NULL)
        return fault_missing(fault,
                             "no token in force has that name or ID; see `relevi token list`");
    return tables_commit(ledger, fault);
}
