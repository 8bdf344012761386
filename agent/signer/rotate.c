#include "agent/signer/rotate.h"

#include "agent/signer/key_history.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

enum {
    SHORTEST_REF = 8
};

static status_t check_reason(const char *reason, fault_t *fault)
{
    return reason != NULL ? text_check_name(reason, "reason", fault) : STATUS_OK;
}

static status_t begin(signer_t *signer, key_action_t action, fault_t *fault)
{
    if (action == KEY_ROTATE)
        return signer_begin(signer, TRANSACTION_WRITE, fault);
    return signer_begin_keyless(signer, fault);
}

/* A seal shows only that the ledger's own last key signed; a recovery does not hold that key. */
static status_t verify_ledger(ledger_t *ledger, const succession_t *succession, fault_t *fault)
{
    const check_options_t checks = {CHECK_LEDGER, succession->trust, .trust_own_keys = true,
                                    .since = succession->since};
    SCOPED(verdict_free) verdict_t verdict = {0};
    source_t source = ledger_source(ledger);

    if (succession->action == KEY_ROTATE && checks.trust == NULL && checks.since == NULL)
        return STATUS_OK;
    TRY(check_source(&verdict, &source, &checks, fault));
    TRY_AT(verdict_require_valid(&verdict, fault), fault, "the key was not changed");
    return STATUS_OK;
}

/* A trust file gives each key one status, so a key that came back could never be trusted. */
static status_t check_unused(const trust_t *used, const signing_key_t *key, fault_t *fault)
{
    const pin_t *pin = trust_find(used, public_key_ref(signing_key_public(key)));

    if (pin != NULL)
        return fault_input(fault, "%s is already this ledger's %s key; give one it has never used",
                           signing_key_locator(key), key_status_names[pin->status]);
    return STATUS_OK;
}

/* The key file is durable before the commit: a crash leaves at worst a file that nothing names. */
static status_t hand_over(signer_t *signer, succession_t *succession, fault_t *fault)
{
    if (succession->is_generated)
        TRY(signer_store_key(signer->ledger, succession->key, fault));
    signing_key_free(&signer->key);
    signer->key = TAKE(succession->key);
    signer->locator = NULL;
    return signer_remember_key(signer->ledger, signer->key, fault);
}

status_t operation_change_key(record_t *record, signer_t *signer, succession_t *succession,
                              fault_t *fault)
{
    json_auto_t *content = NULL;

    TRY(check_reason(succession->reason, fault));
    TRY(begin(signer, succession->action, fault));
    TRY(verify_ledger(signer->ledger, succession, fault));
    TRY(key_history_trust(&succession->replaced, signer->ledger, fault));
    TRY(check_unused(&succession->replaced, succession->key, fault));
    TRY(key_change_compose(&content, succession->action, signing_key_public(succession->key),
                           succession->reason, fault));
    if (succession->action == KEY_RECOVER)
        TRY(hand_over(signer, succession, fault));
    TRY(signer_append(record, signer, TYPE_KEY_CHANGE, content, fault));
    if (succession->action == KEY_ROTATE)
        TRY(hand_over(signer, succession, fault));
    return signer_commit(signer, fault);
}

static status_t find_pin(const pin_t **found, const trust_t *keys, const char *ref, fault_t *fault)
{
    span_t hex = span_of(ref);
    size_t count = 0;

    if (span_starts_with(hex, span_of("sha256:")))
        hex = span_after(hex, DIGEST_PREFIX_SIZE);
    for (size_t i = 0; i < trust_count(keys) && hex.size >= SHORTEST_REF; i++) {
        digest_text_t whole = digest_format_hex(public_key_ref(trust_at(keys, i)->key));

        if (strncasecmp(whole.text, hex.data, hex.size) == 0) {
            *found = trust_at(keys, i);
            count++;
        }
    }
    if (count != 1)
        return fault_input(fault,
                           "that is not one key of this ledger; give a ref from `relevi key list`, "
                           "or its first %d or more digits",
                           SHORTEST_REF);
    return STATUS_OK;
}

static status_t compose_revocation(json_t **content, ledger_t *ledger, const char *ref,
                                   const char *reason, fault_t *fault)
{
    SCOPED(trust_free) trust_t keys = {0};
    const pin_t *pin = NULL;

    TRY(key_history_trust(&keys, ledger, fault));
    TRY(find_pin(&pin, &keys, ref, fault));
    digest_text_t whole = digest_format(public_key_ref(pin->key));
    if (pin->status == KEY_ACTIVE)
        return fault_input(
            fault, "%s is the current key; rotate first, or run `relevi key recover`", whole.text);
    if (pin->status == KEY_REVOKED)
        return fault_input(fault, "%s is already revoked", whole.text);
    return doc_pack(content, fault, "{s{ss ss?}}", "revocation", "ref", whole.text, "reason",
                    reason);
}

status_t operation_revoke_key(record_t *record, signer_t *signer, const char *ref,
                              const char *reason, fault_t *fault)
{
    json_auto_t *content = NULL;

    TRY(check_reason(reason, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(compose_revocation(&content, signer->ledger, ref, reason, fault));
    TRY(signer_append(record, signer, TYPE_KEY_REVOCATION, content, fault));
    return signer_commit(signer, fault);
}

status_t operation_locate_key(signer_t *signer, fault_t *fault)
{
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    if (!signing_key_can_reopen(signer->key))
        return fault_input(fault, "%s cannot be opened again; give a file, env:NAME or a URI",
                           signing_key_locator(signer->key));
    TRY(signer_remember_key(signer->ledger, signer->key, fault));
    return signer_commit(signer, fault);
}
