/* What the parts of public_key.h share. */
#ifndef RELEVI_CRYPTO_PUBLIC_KEY_INSIDE_H
#define RELEVI_CRYPTO_PUBLIC_KEY_INSIDE_H

#include <sodium.h>

#include "common/crypto/public_key.h"

struct public_key {
    EVP_PKEY *openssl;
    algorithm_t algorithm;
    buffer_t der;
    digest_t ref;
    unsigned char ed25519[crypto_sign_ed25519_PUBLICKEYBYTES];
};

#endif
