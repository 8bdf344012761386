/*
 * Bearer tokens for a server. The store keeps a token's hash and its grant, which the tenant's key
 * signs: someone who can edit the store but cannot sign can neither make a token nor widen one.
 */
#ifndef RELEVI_SIGNER_TOKEN_H
#define RELEVI_SIGNER_TOKEN_H

#include "agent/signer/signer.h"

#define TOKEN_PREFIX "rlv_"

/* Ends with NULL. */
extern const char *const token_roles[];

/*
 * `wanted` is {name, role, environments?, target?, override?, expires?}. The grant is
 * {id, name, role, environments, target, override, expiresAt, createdAt, createdBy}, where null
 * sets no limit. Appends the token, which cannot be had again, to `secret`.
 */
MUST_CHECK status_t token_create(json_t **grant, buffer_t *secret, signer_t *signer,
                                 const json_t *wanted, fault_t *fault);
/* Every grant, oldest first, with revokedAt and a status: active, revoked, expired or void. */
MUST_CHECK status_t token_list(json_t **grants, ledger_t *ledger, fault_t *fault);
/* By name or ID. Gives the grant as token_list() would. */
MUST_CHECK status_t token_revoke(json_t **grant, ledger_t *ledger, const char *name,
                                 fault_t *fault);

/* What the store has for a token that was presented. Starts as {0}. */
typedef struct {
    digest_t hash;
    buffer_t tenant_id; /* empty if the token is unknown or revoked */
    buffer_t signed_grant;
    int64_t key_changes[2]; /* the newest key_change and key_revocation */
} token_entry_t;

/* Fills in the entry that has this `hash`. */
MUST_CHECK status_t token_look_up(token_entry_t *entry, ledger_t *ledger, fault_t *fault);
/* STATUS_NO unless a key of the tenant that is not revoked signed the grant for this very token. */
MUST_CHECK status_t token_check_grant(const token_entry_t *entry, ledger_t *ledger, fault_t *fault);
/* Within a transaction on its tenant: STATUS_NO if a checked token is now revoked or void. */
MUST_CHECK status_t token_confirm(const token_entry_t *entry, ledger_t *ledger, fault_t *fault);
/* The entry's grant, whether or not it was checked. STATUS_NO if it has expired. */
MUST_CHECK status_t token_read_grant(json_t **grant, const token_entry_t *entry, fault_t *fault);
MUST_CHECK status_t token_check_expiry(const json_t *grant, fault_t *fault);
void token_entry_free(token_entry_t *entry);

#endif
