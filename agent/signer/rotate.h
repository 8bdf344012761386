/* Changes to a ledger's keys. Each is one transaction, durable on success. */
#ifndef RELEVI_SIGNER_ROTATE_H
#define RELEVI_SIGNER_ROTATE_H

#include "agent/signer/signer.h"
#include "common/evidence/key_change.h"
#include "verifier/check/check.h"

typedef struct {
    key_action_t action; /* KEY_ROTATE or KEY_RECOVER */
    signing_key_t *key;  /* the incoming one; it passes to the signer */
    bool is_generated;   /* so it must be stored in the ledger's folder */
    const char *reason;  /* may be NULL */
    /* What the ledger must first verify against; either may be NULL. */
    const trust_t *trust;
    const record_t *since;
    trust_t replaced; /* filled in: the ledger's keys as they were before the change */
} succession_t;

void succession_free(succession_t *succession);
/* Gives it a new key. `algorithm` is a name, or NULL for that of the ledger's current key. */
MUST_CHECK status_t succession_generate(succession_t *succession, ledger_t *ledger,
                                        const char *algorithm, fault_t *fault);
/*
 * Once it is done: {record, repeated, key: {ref, algorithm, locator}, unrevoked: [{ref,
 * sequence}]}. The last are keys that a recovery leaves merely retired, though a thief may have
 * held them.
 */
MUST_CHECK status_t succession_describe(json_t **reply, const succession_t *succession,
                                        const record_t *record, const signing_key_t *key,
                                        fault_t *fault);

/*
 * The incoming key signs the seal, so a key that cannot sign never takes over. A recovery opens no
 * outgoing key, and always verifies the whole ledger that it is about to vouch for.
 */
MUST_CHECK status_t operation_change_key(record_t *record, signer_t *signer,
                                         succession_t *succession, fault_t *fault);
/* `ref` is a retired key's, or the start of it. `reason` may be NULL. */
MUST_CHECK status_t operation_revoke_key(record_t *record, signer_t *signer, const char *ref,
                                         const char *reason, fault_t *fault);
/* Has the ledger remember `signer->locator` as the place of its current key. */
MUST_CHECK status_t operation_locate_key(signer_t *signer, fault_t *fault);

#endif
