#include "contrib/bench/notary.h"

#include <openssl/pem.h>

#include "common/crypto/base64.h"

status_t notary_open(notary_t *notary, const char *path, fault_t *fault)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    unsigned char public_half[crypto_sign_PUBLICKEYBYTES];
    size_t size = sizeof(seed);

    TRY(signing_key_open(&notary->key, path, &(key_access_t){0}, fault));
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *key = PEM_read_bio_PrivateKey(file, NULL, NULL, NULL);
    notary->is_ed25519 = key != NULL && EVP_PKEY_is_a(key, "ED25519") && sodium_init() >= 0 &&
                         EVP_PKEY_get_raw_private_key(key, seed, &size) == 1 &&
                         crypto_sign_seed_keypair(public_half, notary->secret, seed) == 0;
    EVP_PKEY_free(key);
    BIO_free(file);
    return STATUS_OK;
}

static status_t sign(buffer_t *out, notary_t *notary, const char *hex, fault_t *fault)
{
    unsigned char signature[crypto_sign_BYTES];

    if (!notary->is_ed25519)
        return signing_key_sign(out, notary->key, span_of(hex), fault);
    crypto_sign_detached(signature, NULL, (const unsigned char *)hex, DIGEST_HEX_SIZE,
                         notary->secret);
    buffer_append(out, signature, sizeof(signature));
    return buffer_check(out, fault);
}

status_t notary_sign(record_t *record, notary_t *notary, json_t *envelope, fault_t *fault)
{
    const json_t *content = doc_get(envelope, "content");
    SCOPED(buffer_free) buffer_t signature = {0};
    SCOPED(buffer_free) buffer_t encoded = {0};
    json_auto_t *members = NULL;
    digest_t hash;

    TRY(digest_of_json(&hash, content, fault));
    TRY(sign(&signature, notary, digest_format_hex(&hash).text, fault));
    base64_append(&encoded, buffer_span(&signature));
    TRY(buffer_check(&encoded, fault));
    TRY(doc_pack(&members, fault, "{sO sO sO sO ss ss}", "id", doc_get(content, "id"),
                 "promotionId", doc_get(content, "promotionId"), "packetType",
                 doc_get(content, "packetType"), "createdAt", doc_get(content, "generatedAt"),
                 "contentHash", digest_format(&hash).text, "signature", encoded.data));
    TRY(doc_merge(envelope, members, fault));
    return record_open(record, envelope, fault);
}
