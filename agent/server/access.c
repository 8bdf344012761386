/* Who asks, and whether they may. */
#include "agent/server/route.h"

#include "agent/signer/group.h"
#include "common/base/text.h"

#define SCHEME "Bearer "
#define fault_unauthenticated(fault, ...) fault_refuse(fault, CODE_UNAUTHENTICATED, __VA_ARGS__)

enum {
    MOST_CHECKED_GRANTS = 100000
};

/* It changes with the tenant's keys, so a revocation of one has every grant checked again. */
static status_t fingerprint(digest_t *hash, const token_entry_t *token, fault_t *fault)
{
    SCOPED(hasher_free) hasher_t hasher = {0};

    hasher_add(&hasher, &token->hash, sizeof(token->hash));
    hasher_add(&hasher, token->key_changes, sizeof(token->key_changes));
    hasher_add(&hasher, buffer_text(&token->tenant_id), token->tenant_id.size + 1);
    hasher_add(&hasher, buffer_text(&token->signed_grant), token->signed_grant.size);
    return hasher_finish(hash, &hasher, fault);
}

static bool was_checked(server_t *server, const digest_t *hash)
{
    LOCKED(&server->grants_lock);
    return digest_map_find(&server->checked_grants, hash) != NULL;
}

static status_t check_once(server_t *server, const token_entry_t *token, ledger_t *ledger,
                           fault_t *fault)
{
    digest_t hash;

    TRY(fingerprint(&hash, token, fault));
    if (was_checked(server, &hash))
        return STATUS_OK;
    TRY(token_check_grant(token, ledger, fault));
    LOCKED(&server->grants_lock);
    if (server->checked_grants.count >= MOST_CHECKED_GRANTS)
        digest_map_free(&server->checked_grants);
    return digest_map_put(&server->checked_grants, &hash, NULL, fault);
}

static status_t find_grant(json_t **grant, token_entry_t *token, server_t *server, fault_t *fault)
{
    SCOPED(pool_return) worker_t *worker = NULL;

    TRY(pool_lend(&worker, &server->pool, NULL, false, fault));
    TRY(token_look_up(token, worker->signer.ledger, fault));
    if (token->tenant_id.size == 0)
        return fault_no(fault, NULL, "the token is unknown or was revoked");
    TRY(check_once(server, token, worker->signer.ledger, fault));
    return token_read_grant(grant, token, fault);
}

/* Only a "no" is about the token. Any other trouble is the server's own. */
static status_t identify(json_t **grant, token_entry_t *token, server_t *server, fault_t *fault)
{
    status_t status = find_grant(grant, token, server, fault);

    if (status == STATUS_NO && text_equal(fault->code, "ledger.damaged"))
        return fault_context(fault, "no token can be checked, so look where the server runs");
    if (status == STATUS_NO)
        return fault_unauthenticated(fault, "%s", fault->message);
    return status == STATUS_BAD_INPUT ? fault_failed(fault, "%s", fault->message) : status;
}

static unsigned role_of(const json_t *grant)
{
    for (unsigned i = 0; token_roles[i] != NULL; i++)
        if (doc_text_is(grant, "role", token_roles[i]))
            return 1U << i;
    return 0;
}

static status_t check_role(const exchange_t *exchange, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t needed = {0};
    const char *roles[8] = {0};

    if ((role_of(exchange->grant) & exchange->route->roles) != 0)
        return STATUS_OK;
    for (unsigned i = 0, count = 0; token_roles[i] != NULL; i++)
        if ((exchange->route->roles & 1U << i) != 0)
            roles[count++] = token_roles[i];
    text_append_choices(&needed, roles);
    return fault_forbidden(fault,
                           "token %s has the role %s, and this needs %s; see `relevi token create`",
                           doc_text_or(exchange->grant, "name", ""),
                           doc_text_or(exchange->grant, "role", ""), buffer_text(&needed));
}

status_t access_authenticate(exchange_t *exchange, const char *authorization, fault_t *fault)
{
    if (exchange->route->roles == ROLES_PUBLIC)
        return STATUS_OK;
    if (authorization == NULL || !text_starts_any_case(authorization, span_of(SCHEME)))
        return fault_unauthenticated(fault, "send a token, as `Authorization: Bearer TOKEN`");
    span_t secret = text_trim(span_of(authorization + strlen(SCHEME)));
    if (secret.size != strlen(TOKEN_PREFIX) + DIGEST_HEX_SIZE ||
        !span_starts_with(secret, span_of(TOKEN_PREFIX)))
        return fault_unauthenticated(fault, "a token is " TOKEN_PREFIX " and 64 hex digits");
    TRY(digest_of(&exchange->token.hash, secret, fault));
    TRY(identify(&exchange->grant, &exchange->token, exchange->server, fault));
    return check_role(exchange, fault);
}

status_t access_confirm(server_t *server, const token_entry_t *token, fault_t *fault)
{
    SCOPED(token_entry_free) token_entry_t again = {token->hash};
    json_auto_t *grant = NULL;

    return identify(&grant, &again, server, fault);
}

/* A token is revoked or made void only under the ledger's lock, which an open group holds. */
static status_t confirm_in_force(const exchange_t *exchange, ledger_t *ledger, fault_t *fault)
{
    group_t *group = exchange->signer->group;
    digest_t hash;

    TRY(token_check_expiry(exchange->grant, fault));
    TRY(fingerprint(&hash, &exchange->token, fault));
    if (group_is_open(group) && digest_equal(&group->confirmed, &hash))
        return STATUS_OK;
    TRY(token_confirm(&exchange->token, ledger, fault));
    if (group != NULL)
        group->confirmed = hash;
    return STATUS_OK;
}

/* A write that waited behind a recovery would otherwise be signed with the new key. */
status_t access_confirm_write(const void *exchange, ledger_t *ledger, fault_t *fault)
{
    status_t status = confirm_in_force(exchange, ledger, fault);

    if (status == STATUS_NO && !text_equal(fault->code, "ledger.damaged"))
        return fault_unauthenticated(fault, "%s", fault->message);
    return status;
}

status_t access_check_environment(const exchange_t *exchange, const char *environment,
                                  fault_t *fault)
{
    if (!doc_has(exchange->grant, "environments"))
        return STATUS_OK;
    DOC_EACH (name, doc_get(exchange->grant, "environments"))
        if (text_equal(doc_as_text(name), environment))
            return STATUS_OK;
    return fault_forbidden(fault, "token %s is limited to other environments than %s",
                           doc_text(exchange->grant, "name"),
                           environment != NULL ? environment : "none");
}

static status_t check_override(const exchange_t *exchange, fault_t *fault)
{
    if (json_is_true(doc_get(exchange->grant, "override")))
        return STATUS_OK;
    return fault_forbidden(fault, "token %s was made without --allow-override",
                           doc_text(exchange->grant, "name"));
}

status_t access_admit_packet(exchange_t *exchange, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;

    if (doc_has(fields, "override") || doc_has(fields, "content.override"))
        TRY(check_override(exchange, fault));
    return access_check_environment(
        exchange,
        doc_text(fields, doc_has(fields, "content") ? "content.environment.name" : "environment"),
        fault);
}

status_t access_admit_parent(exchange_t *exchange, fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;
    SCOPED(record_free) record_t parent = {0};

    if (!doc_has(exchange->grant, "environments"))
        return STATUS_OK;
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&parent, ledger, doc_text(exchange->request.fields, "id"), fault));
    return access_check_environment(exchange, doc_text(parent.content, "environment.name"), fault);
}

/* A tool that checks only signature and subject takes any attestation for an approval. */
status_t access_admit_attestation(exchange_t *exchange, fault_t *fault)
{
    if (json_is_true(doc_get(exchange->request.fields, "anyOutcome")) &&
        (role_of(exchange->grant) & ROLES_MANAGE) == 0)
        TRY(check_override(exchange, fault));
    return access_admit_parent(exchange, fault);
}
