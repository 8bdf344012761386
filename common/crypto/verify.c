/* Verifying a signature with a public key. */
#include "common/crypto/public_key_inside.h"

#include <openssl/err.h>
#include <openssl/evp.h>

#include "common/crypto/ecdsa.h"

static status_t refuse_signature(fault_t *fault)
{
    return fault_no(fault, "signature.invalid", "the signature does not verify");
}

/* Three times as fast as OpenSSL 3.0, and it refuses the weak keys for which anyone can sign. */
static status_t verify_ed25519(const public_key_t *key, span_t message, span_t signature,
                               fault_t *fault)
{
    if (signature.size != crypto_sign_ed25519_BYTES ||
        crypto_sign_ed25519_verify_detached((const unsigned char *)signature.data,
                                            (const unsigned char *)message.data, message.size,
                                            key->ed25519) != 0)
        return refuse_signature(fault);
    return STATUS_OK;
}

static status_t verify(const public_key_t *key, span_t message, span_t signature, fault_t *fault)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    status_t status;

    if (context == NULL ||
        EVP_DigestVerifyInit(context, NULL, EVP_sha256(), NULL, key->openssl) != 1)
        status = fault_failed(fault, "OpenSSL could not start to verify a signature");
    else if (EVP_DigestVerify(context, (const unsigned char *)signature.data, signature.size,
                              (const unsigned char *)message.data, message.size) != 1)
        status = refuse_signature(fault);
    else
        status = STATUS_OK;
    EVP_MD_CTX_free(context);
    ERR_clear_error();
    return status;
}

status_t public_key_verify(const public_key_t *key, span_t message, span_t signature,
                           fault_t *fault)
{
    SCOPED(buffer_free) buffer_t der = {0};

    if (key->algorithm == ALGORITHM_ED25519)
        return verify_ed25519(key, message, signature, fault);
    if (key->algorithm == ALGORITHM_ES256 && signature.size == ECDSA_RAW_SIZE) {
        TRY(ecdsa_raw_to_der(&der, signature, fault));
        status_t status = verify(key, message, buffer_span(&der), fault);
        if (status != STATUS_NO) /* else it may be DER that happens to be 64 bytes long */
            return status;
    }
    return verify(key, message, signature, fault);
}
