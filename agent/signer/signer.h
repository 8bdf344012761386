/* A ledger together with the key that may write to it. */
#ifndef RELEVI_SIGNER_SIGNER_H
#define RELEVI_SIGNER_SIGNER_H

#include "agent/keys/signing_key.h"
#include "agent/ledger/ledger.h"

typedef struct group group_t;

/* Set `ledger`, which the signer then owns, and perhaps `locator` and `dialog`. */
typedef struct {
    ledger_t *ledger;
    const char *locator; /* where the key is, if not where the ledger remembers it */
    const key_dialog_t *dialog;
    signing_key_t *key;
    const json_t *token; /* on a server: {id, name, role} of the token that asks */
    const char *next_id; /* if set, the ID of the record that is appended; else a random one */
    int64_t now;         /* read once the transaction has begun, and used throughout it */
    /* If set, asked once each write holds the ledger's lock. */
    status_t (*confirm)(const void *context, ledger_t *ledger, fault_t *fault);
    const void *context;
    group_t *group; /* may be NULL; see group.h */
} signer_t;

/* Begins a transaction, with the ledger's current key open. */
MUST_CHECK status_t signer_begin(signer_t *signer, transaction_t kind, fault_t *fault);
/* Begins a write without the key, which may be lost. */
MUST_CHECK status_t signer_begin_keyless(signer_t *signer, fault_t *fault);
/* Seals what was appended and makes it durable. */
MUST_CHECK status_t signer_commit(signer_t *signer, fault_t *fault);
void signer_free(signer_t *signer);

/* Stores a generated key in the ledger's folder, durably. */
MUST_CHECK status_t signer_store_key(ledger_t *ledger, signing_key_t *key, fault_t *fault);
/* Notes in the ledger where the key is, unless it cannot be opened there again. */
MUST_CHECK status_t signer_remember_key(ledger_t *ledger, const signing_key_t *key, fault_t *fault);

/* Signs a record that takes no place in the ledger. Fills in the common members of `content`. */
MUST_CHECK status_t signer_sign(record_t *record, signer_t *signer, const char *type,
                                json_t *content, fault_t *fault);
/*
 * Signs and stores the ledger's next record. Also fills in its sequence and, for a packet, its
 * chain and inputsHash. The attachments that it names must have been put first.
 */
MUST_CHECK status_t signer_append(record_t *record, signer_t *signer, const char *type,
                                  json_t *content, fault_t *fault);

#endif
