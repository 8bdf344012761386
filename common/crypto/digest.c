#include "common/crypto/digest.h"

#include <errno.h>
#include <limits.h>
#include <openssl/evp.h>
#include <pthread.h>

#include "common/json/jcs.h"

enum {
    USUAL_JSON_BYTES = 1000
};

static const char prefix[] = "sha256:";
static const char hex_digits[] = "0123456789abcdef";

/* With EVP_sha256(), OpenSSL looks the algorithm up, under a lock, for every hash. */
static EVP_MD *sha256;

static void fetch_sha256(void)
{
    sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
}

static const EVP_MD *algorithm(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, fetch_sha256);
    return sha256 != NULL ? sha256 : EVP_sha256();
}

static bool start(hasher_t *hasher)
{
    if (hasher->context != NULL)
        return EVP_DigestInit_ex(hasher->context, NULL, NULL) == 1;
    hasher->context = EVP_MD_CTX_new();
    return hasher->context != NULL && EVP_DigestInit_ex(hasher->context, algorithm(), NULL) == 1;
}

void hasher_add(hasher_t *hasher, const void *data, size_t size)
{
    if (!hasher->started && !hasher->failed)
        hasher->failed = !start(hasher);
    hasher->started = true;
    if (!hasher->failed && size > 0)
        hasher->failed = EVP_DigestUpdate(hasher->context, data, size) != 1;
}

status_t hasher_finish(digest_t *digest, hasher_t *hasher, fault_t *fault)
{
    hasher_add(hasher, NULL, 0);
    hasher->started = false;
    if (hasher->failed || EVP_DigestFinal_ex(hasher->context, digest->bytes, NULL) != 1)
        return fault_failed(fault, "OpenSSL could not compute SHA-256");
    return STATUS_OK;
}

void hasher_free(hasher_t *hasher)
{
    EVP_MD_CTX_free(hasher->context);
    *hasher = (hasher_t){0};
}

status_t digest_of(digest_t *digest, span_t bytes, fault_t *fault)
{
    SCOPED(hasher_free) hasher_t hasher = {0};

    hasher_add(&hasher, bytes.data, bytes.size);
    return hasher_finish(digest, &hasher, fault);
}

status_t digest_of_json(digest_t *digest, const json_t *value, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t canonical = {0};

    buffer_reserve(&canonical, USUAL_JSON_BYTES);
    TRY(jcs_write(&canonical, value, fault));
    return digest_of(digest, buffer_span(&canonical), fault);
}

status_t digest_of_descriptor(digest_t *digest, int fd, fault_t *fault)
{
    SCOPED(hasher_free) hasher_t hasher = {0};
    char piece[64 * 1024];
    ssize_t size;

    while ((size = TEMP_FAILURE_RETRY(read(fd, piece, sizeof(piece)))) > 0)
        hasher_add(&hasher, piece, (size_t)size);
    if (size < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
    return hasher_finish(digest, &hasher, fault);
}

int digest_compare(const void *a, const void *b)
{
    return memcmp(a, b, DIGEST_SIZE);
}

bool digest_equal(const digest_t *a, const digest_t *b)
{
    return digest_compare(a, b) == 0;
}

digest_text_t digest_format_hex(const digest_t *digest)
{
    digest_text_t out = {{0}};

    for (size_t i = 0; i < DIGEST_SIZE; i++) {
        out.text[2 * i] = hex_digits[digest->bytes[i] >> 4];
        out.text[2 * i + 1] = hex_digits[digest->bytes[i] & 15];
    }
    return out;
}

digest_text_t digest_format(const digest_t *digest)
{
    digest_text_t out;

    memcpy(out.text, prefix, DIGEST_PREFIX_SIZE);
    memcpy(out.text + DIGEST_PREFIX_SIZE, digest_format_hex(digest).text, DIGEST_HEX_SIZE + 1);
    return out;
}

bool digest_parse_hex(digest_t *digest, span_t hex)
{
    /* One more than each digit's value, so that 0 is left for all else. */
    static const unsigned char successors[UCHAR_MAX + 1] = {
        ['0'] = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, ['a'] = 11, 12, 13, 14, 15, 16};

    if (hex.size != DIGEST_HEX_SIZE)
        return false;
    for (size_t i = 0; i < DIGEST_SIZE; i++) {
        unsigned high = successors[(unsigned char)hex.data[2 * i]];
        unsigned low = successors[(unsigned char)hex.data[2 * i + 1]];

        if (high == 0 || low == 0)
            return false;
        digest->bytes[i] = (unsigned char)((high - 1) << 4 | (low - 1));
    }
    return true;
}

bool digest_parse(digest_t *digest, const char *text)
{
    return text != NULL && strncmp(text, prefix, DIGEST_PREFIX_SIZE) == 0 &&
           digest_parse_hex(digest, span_of(text + DIGEST_PREFIX_SIZE));
}

bool digest_is(const digest_t *digest, const char *text)
{
    digest_t parsed;

    return digest_parse(&parsed, text) && digest_equal(digest, &parsed);
}
