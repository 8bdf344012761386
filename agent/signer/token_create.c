/* Making a token. */
#include "agent/signer/token.h"

#include <openssl/rand.h>

#include "agent/ledger/tables.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/json/jcs.h"

enum {
    MOST_ENVIRONMENTS = 1000
};

const char *const token_roles[] = {"viewer", "member", "admin", "owner", "pipeline", "host", NULL};

static status_t check_limits(const json_t *wanted, fault_t *fault)
{
    bool is_pipeline = doc_text_is(wanted, "role", "pipeline");
    bool is_host = doc_text_is(wanted, "role", "host");

    if (doc_has(wanted, "environments") && !is_pipeline && !is_host)
        return fault_input(fault, "--env limits only a pipeline's or a host's token");
    if (json_is_true(doc_get(wanted, "override")) && !is_pipeline)
        return fault_input(fault, "--allow-override is only for a pipeline's token");
    if (doc_has(wanted, "target") && !is_host)
        return fault_input(fault, "--target is only for a host's token");
    /* An empty list must never pass for "no limit". */
    size_t count = json_array_size(doc_get(wanted, "environments"));
    if (doc_has(wanted, "environments") && (count == 0 || count > MOST_ENVIRONMENTS))
        return fault_input(fault, "name from 1 to %d environments, or none", MOST_ENVIRONMENTS);
    DOC_EACH (name, doc_get(wanted, "environments"))
        TRY(text_check_name(doc_as_text(name), "environment name", fault));
    return doc_has(wanted, "target")
               ? text_check_name(doc_text(wanted, "target"), "target name", fault)
               : STATUS_OK;
}

static status_t check_wanted(const json_t *wanted, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t roles = {0};
    uuid_text_t id;

    TRY(text_check_name(doc_text(wanted, "name"), "token name", fault));
    if (uuid_read(&id, doc_text(wanted, "name")))
        return fault_input(fault, "a token's name must not be a UUID");
    text_append_choices(&roles, token_roles);
    if (!text_is_one_of(doc_text(wanted, "role"), token_roles))
        return fault_input(fault, "--role: give %s", buffer_text(&roles));
    return check_limits(wanted, fault);
}

static status_t compose_grant(json_t **grant, const signer_t *signer, const json_t *wanted,
                              fault_t *fault)
{
    const char *expires = doc_text(wanted, "expires");
    const char *target = doc_text_or(wanted, "target", doc_text(wanted, "name"));
    int64_t lifetime_ms = 0;
    uuid_text_t id;

    if (expires != NULL)
        TRY_AT(duration_parse(&lifetime_ms, expires, fault), fault, "--expires");
    if (lifetime_ms > 36500 * DAY_MS)
        return fault_input(fault, "--expires: give at most 36500d, or leave it out");
    timestamp_text_t end = timestamp_format(signer->now + lifetime_ms);
    TRY(uuid_random(&id, fault));
    return doc_pack(grant, fault, "{ss sO sO sO? ss? sb ss? ss sO?}", "id", id.text, "name",
                    doc_get(wanted, "name"), "role", doc_get(wanted, "role"), "environments",
                    doc_get(wanted, "environments"), "target",
                    doc_text_is(wanted, "role", "host") ? target : NULL, "override",
                    json_is_true(doc_get(wanted, "override")), "expiresAt",
                    expires != NULL ? end.text : NULL, "createdAt",
                    timestamp_format(signer->now).text, "createdBy",
                    doc_get(signer->token, "name"));
}

/* With 256 random bits there is nothing to guess, so a plain hash keeps it safe. */
static status_t make_secret(buffer_t *secret, digest_t *hash, fault_t *fault)
{
    digest_t random;

    if (RAND_priv_bytes(random.bytes, DIGEST_SIZE) != 1)
        return fault_failed(fault, "cannot get random bytes");
    buffer_printf(secret, TOKEN_PREFIX "%s", digest_format_hex(&random).text);
    explicit_bzero(&random, sizeof(random));
    TRY(buffer_check(secret, fault));
    return digest_of(hash, buffer_span(secret), fault);
}

static status_t check_name_is_free(ledger_t *ledger, const char *name, fault_t *fault)
{
    static const char sql[] =
        "SELECT count(*) FROM tokens WHERE tenant = $1 AND name = $2 AND revoked_ms IS NULL";
    int64_t count = 0;

    TRY(ledger_run(ledger,
                   &(statement_t){sql, VALUES(tables_tenant(ledger), value_text(name)),
                                  row_keep_integer, &count},
                   fault));
    if (count > 0)
        return fault_input(fault, "a token is already named %s; revoke it, or choose another name",
                           name);
    return STATUS_OK;
}

static status_t store(signer_t *signer, const digest_t *hash, json_t *grant, fault_t *fault)
{
    static const char sql[] = "INSERT INTO tokens (hash, tenant, id, name, created_ms, body) "
                              "VALUES ($1, $2, $3, $4, $5, $6)";
    SCOPED(record_free) record_t record = {0};
    SCOPED(buffer_free) buffer_t body = {0};
    json_auto_t *content = NULL;

    TRY(doc_pack(&content, fault, "{sO ss}", "grant", grant, "tokenHash",
                 digest_format(hash).text));
    TRY(signer_sign(&record, signer, TYPE_TOKEN_GRANT, content, fault));
    TRY(jcs_write(&body, record.envelope, fault));
    return ledger_run(
        signer->ledger,
        &(statement_t){sql, VALUES(value_bytes(hash, DIGEST_SIZE), tables_tenant(signer->ledger),
                                   value_text(doc_text(grant, "id")),
                                   value_text(doc_text(grant, "name")), value_integer(signer->now),
                                   value_text(body.data))},
        fault);
}

status_t token_create(json_t **grant, buffer_t *secret, signer_t *signer, const json_t *wanted,
                      fault_t *fault)
{
    digest_t hash;

    TRY(check_wanted(wanted, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(check_name_is_free(signer->ledger, doc_text(wanted, "name"), fault));
    TRY(compose_grant(grant, signer, wanted, fault));
    TRY(make_secret(secret, &hash, fault));
    TRY(store(signer, &hash, *grant, fault));
    return tables_commit(signer->ledger, fault);
}
