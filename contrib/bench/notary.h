/* Signs records in bulk: nothing is read back, and libsodium signs for an Ed25519 key. */
#ifndef RELEVI_BENCH_NOTARY_H
#define RELEVI_BENCH_NOTARY_H

#include <sodium.h>

#include "agent/keys/signing_key.h"
#include "common/evidence/record.h"

typedef struct {
    signing_key_t *key;
    bool is_ed25519;
    unsigned char secret[crypto_sign_SECRETKEYBYTES];
} notary_t;

/* `path` is a PEM file without a passphrase. */
MUST_CHECK status_t notary_open(notary_t *notary, const char *path, fault_t *fault);
/* Brings an envelope up to date with its changed content, and opens it as `record`. */
MUST_CHECK status_t notary_sign(record_t *record, notary_t *notary, json_t *envelope,
                                fault_t *fault);

#endif
