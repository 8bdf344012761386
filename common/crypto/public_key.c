/* Reading and writing public keys. */
#include "common/crypto/public_key_inside.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509.h>

#include "common/crypto/base64.h"

#define NO_PUBLIC_PART "the key has no public part that OpenSSL can encode"

enum {
    RSA_FEWEST_BITS = 2048,
    PEM_LINE_BYTES = 48
};

/*
 * All that precedes an Ed25519 key in its SubjectPublicKeyInfo (RFC 8410, section 4). OpenSSL takes
 * longer to find the decoder or the encoder for it than to verify ten signatures.
 */
static const span_t ed25519_head = {"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00", 12};

const char *const algorithm_names[] = {"Ed25519", "ES256", "RS256", NULL};

status_t algorithm_parse(algorithm_t *algorithm, const char *name, fault_t *fault)
{
    for (size_t i = 0; algorithm_names[i] != NULL; i++) {
        if (strcasecmp(name, algorithm_names[i]) == 0) {
            *algorithm = (algorithm_t)i;
            return STATUS_OK;
        }
    }
    return fault_input(fault, "unknown algorithm \"%s\"; use Ed25519, ES256 or RS256", name);
}

static status_t classify_curve(public_key_t *key, fault_t *fault)
{
    char curve[64] = "an unnamed curve";

    EVP_PKEY_get_group_name(key->openssl, curve, sizeof(curve), NULL);
    if (strcmp(curve, SN_X9_62_prime256v1) != 0) {
        const char *nist_name = EC_curve_nid2nist(OBJ_sn2nid(curve));

        return fault_input(fault, "an EC key on %s; ES256 needs P-256, so make a key on that curve",
                           nist_name != NULL ? nist_name : curve);
    }
    key->algorithm = ALGORITHM_ES256;
    if (EVP_PKEY_set_utf8_string_param(key->openssl, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT,
                                       "uncompressed") != 1 ||
        EVP_PKEY_set_utf8_string_param(key->openssl, OSSL_PKEY_PARAM_EC_ENCODING,
                                       OSSL_PKEY_EC_ENCODING_GROUP) != 1)
        return fault_failed(fault, "OpenSSL could not encode a P-256 key");
    return STATUS_OK;
}

static status_t prepare_ed25519(public_key_t *key, fault_t *fault)
{
    size_t size = sizeof(key->ed25519);

    if (sodium_init() < 0 || EVP_PKEY_get_raw_public_key(key->openssl, key->ed25519, &size) != 1)
        return fault_failed(fault, "could not prepare an Ed25519 key");
    return STATUS_OK;
}

static status_t classify(public_key_t *key, fault_t *fault)
{
    int bits = EVP_PKEY_get_bits(key->openssl);

    if (EVP_PKEY_is_a(key->openssl, "EC"))
        return classify_curve(key, fault);
    key->algorithm = EVP_PKEY_is_a(key->openssl, "RSA") ? ALGORITHM_RS256 : ALGORITHM_ED25519;
    if (key->algorithm == ALGORITHM_RS256 && bits < RSA_FEWEST_BITS)
        return fault_input(
            fault, "an RSA key of %d bits; RS256 needs 2048 or more, so make a longer key", bits);
    if (key->algorithm == ALGORITHM_ED25519 && !EVP_PKEY_is_a(key->openssl, "ED25519"))
        return fault_input(fault, "a key of type %s; use an Ed25519, P-256 or RSA key",
                           EVP_PKEY_get0_type_name(key->openssl));
    return key->algorithm == ALGORITHM_ED25519 ? prepare_ed25519(key, fault) : STATUS_OK;
}

static status_t encode_ed25519(buffer_t *out, const EVP_PKEY *openssl, fault_t *fault)
{
    unsigned char point[crypto_sign_PUBLICKEYBYTES];

    if (EVP_PKEY_get_raw_public_key(openssl, point, &(size_t){sizeof(point)}) != 1)
        return fault_input(fault, NO_PUBLIC_PART);
    buffer_append_span(out, ed25519_head);
    buffer_append(out, point, sizeof(point));
    return buffer_check(out, fault);
}

static status_t encode(buffer_t *out, const EVP_PKEY *openssl, fault_t *fault)
{
    unsigned char *der = NULL;

    if (EVP_PKEY_is_a(openssl, "ED25519"))
        return encode_ed25519(out, openssl, fault);
    int size = i2d_PUBKEY(openssl, &der);
    if (size <= 0)
        return fault_input(fault, NO_PUBLIC_PART);
    buffer_append(out, der, (size_t)size);
    OPENSSL_free(der);
    return buffer_check(out, fault);
}

/* NULL unless all of `der` is one key. */
static EVP_PKEY *decode(span_t der)
{
    const unsigned char *at = (const unsigned char *)der.data;

    if (der.size == ed25519_head.size + crypto_sign_PUBLICKEYBYTES &&
        span_starts_with(der, ed25519_head))
        return EVP_PKEY_new_raw_public_key_ex(NULL, "ED25519", NULL, at + ed25519_head.size,
                                              crypto_sign_PUBLICKEYBYTES);
    EVP_PKEY *decoded = d2i_PUBKEY(NULL, &at, (long)der.size);
    if ((const char *)at == der.data + der.size)
        return decoded;
    EVP_PKEY_free(decoded);
    return NULL;
}

static status_t load(public_key_t *key, span_t der, fault_t *fault)
{
    key->openssl = decode(der);
    ERR_clear_error();
    if (key->openssl == NULL)
        return fault_input(fault, "not a public key (SubjectPublicKeyInfo)");
    TRY(classify(key, fault));
    TRY(encode(&key->der, key->openssl, fault));
    return digest_of(&key->ref, buffer_span(&key->der), fault);
}

status_t public_key_from_der(public_key_t **key, span_t der, fault_t *fault)
{
    if ((*key = calloc(1, sizeof(**key))) == NULL)
        return fault_memory(fault);
    status_t status = load(*key, der, fault);
    if (status != STATUS_OK)
        public_key_free(key);
    return status;
}

status_t public_key_from_openssl(public_key_t **key, const EVP_PKEY *pair, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t der = {0};

    TRY(encode(&der, pair, fault));
    return public_key_from_der(key, buffer_span(&der), fault);
}

static status_t from_pkcs1(public_key_t **key, span_t der, fault_t *fault)
{
    const unsigned char *at = (const unsigned char *)der.data;
    EVP_PKEY *rsa = d2i_PublicKey(EVP_PKEY_RSA, NULL, &at, (long)der.size);
    status_t status = rsa != NULL ? public_key_from_openssl(key, rsa, fault)
                                  : fault_input(fault, "not an RSA public key");

    EVP_PKEY_free(rsa);
    return status;
}

static status_t from_pem_block(public_key_t **key, const char *label, span_t der, fault_t *fault)
{
    if (strcmp(label, PEM_STRING_PUBLIC) == 0)
        return public_key_from_der(key, der, fault);
    if (strcmp(label, PEM_STRING_RSA_PUBLIC) == 0)
        return from_pkcs1(key, der, fault);
    if (strstr(label, "PRIVATE") != NULL || strcmp(label, PEM_STRING_ECPARAMETERS) == 0)
        return fault_input(fault,
                           "this is a private key; give its public half (openssl pkey -pubout)");
    return fault_input(fault, "a PEM block of type \"%s\", where PUBLIC KEY was expected", label);
}

status_t public_key_next_pem(public_key_t **key, span_t *text, fault_t *fault)
{
    const char *begin = memmem(text->data, text->size, "-----BEGIN", strlen("-----BEGIN"));
    char *label = NULL;
    char *headers = NULL;
    unsigned char *der = NULL;
    long size = 0;

    *key = NULL;
    if (begin == NULL)
        return STATUS_OK;
    *text = span_after(*text, (size_t)(begin - text->data));
    BIO *input = BIO_new_mem_buf(text->data, (int)text->size);
    if (input == NULL)
        return fault_memory(fault);
    status_t status = PEM_read_bio(input, &label, &headers, &der, &size) == 1
                          ? from_pem_block(key, label, (span_t){(char *)der, (size_t)size}, fault)
                          : fault_input(fault, "a PEM block is damaged or cut short");
    *text = span_after(*text, text->size - BIO_ctrl_pending(input));
    OPENSSL_free(label);
    OPENSSL_free(headers);
    OPENSSL_clear_free(der, (size_t)size);
    BIO_free(input);
    ERR_clear_error();
    return status;
}

void public_key_free(public_key_t **key)
{
    if (*key == NULL)
        return;
    EVP_PKEY_free((*key)->openssl);
    buffer_free(&(*key)->der);
    memory_free(key);
}

algorithm_t public_key_algorithm(const public_key_t *key)
{
    return key->algorithm;
}

const char *public_key_algorithm_name(const public_key_t *key)
{
    return algorithm_names[key->algorithm];
}

span_t public_key_der(const public_key_t *key)
{
    return buffer_span(&key->der);
}

const digest_t *public_key_ref(const public_key_t *key)
{
    return &key->ref;
}

void public_key_append_pem(buffer_t *out, const public_key_t *key)
{
    buffer_append_text(out, "-----BEGIN PUBLIC KEY-----\n");
    for (span_t rest = public_key_der(key); rest.size > 0;) {
        size_t size = rest.size < PEM_LINE_BYTES ? rest.size : PEM_LINE_BYTES;

        base64_append(out, (span_t){rest.data, size});
        buffer_append_char(out, '\n');
        rest = span_after(rest, size);
    }
    buffer_append_text(out, "-----END PUBLIC KEY-----\n");
}
