/* Passphrases, PINs and tokens. Each `secret` is a buffer with `.secret` set. */
#ifndef RELEVI_KEYS_SECRET_H
#define RELEVI_KEYS_SECRET_H

#include "agent/keys/signing_key.h"
#include "common/base/environment.h"

typedef enum {
    SECRET_PASSPHRASE,
    SECRET_PIN,
} secret_kind_t;

/* From the environment, or else from the person, who is told that it is for `owner`. */
MUST_CHECK status_t secret_obtain(buffer_t *secret, secret_kind_t kind, const char *owner,
                                  const key_access_t *access, fault_t *fault);
/* Ends the message for a secret that was refused: "", or a likely cause. */
const char *secret_hint(const buffer_t *secret);

/*
 * Has OpenSSL wipe all that it frees: its decoders leave copies of a key behind otherwise. It takes
 * effect only before OpenSSL's first use.
 */
void secret_wipe_openssl_memory(void);

#endif
