#include "agent/signer/actions/certificate.h"

#include <openssl/pem.h>

#include <openssl/cms.h> /* after pem.h, or it leaves PEM_write_bio_CMS() out */
#include <openssl/err.h>
#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "common/base/encoding.h"
#include "common/base/limits.h"
#include "common/base/timestamp.h"
#include "common/crypto/digest.h"

#define LONGEST_FILE (64 * KIB)

enum {
    FEWEST_SECURITY_BITS = 112
};

typedef struct {
    X509 *certificate;
    CMS_ContentInfo *envelope;
    BIO *in;
    BIO *out;
} work_t;

static void work_free(work_t *work)
{
    X509_free(work->certificate);
    CMS_ContentInfo_free(work->envelope);
    BIO_free(work->in);
    BIO_free(work->out);
    ERR_clear_error();
}

static status_t open_streams(work_t *work, span_t input, fault_t *fault)
{
    BIO_free(work->in);
    BIO_free(work->out);
    work->in = BIO_new_mem_buf(input.data, (int)input.size);
    work->out = BIO_new(BIO_s_mem());
    return work->in != NULL && work->out != NULL ? STATUS_OK : fault_memory(fault);
}

static span_t written(const work_t *work)
{
    char *data = NULL;
    long size = BIO_get_mem_data(work->out, &data);

    return size > 0 ? (span_t){data, (size_t)size} : span_of("");
}

/* The empty passphrase keeps OpenSSL from asking for one. */
static X509 *next_certificate(BIO *in)
{
    return PEM_read_bio_X509(in, NULL, NULL, (char[]){""});
}

static status_t read_certificate(work_t *work, span_t bytes, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {.secret = true};
    const unsigned char *der = (const unsigned char *)bytes.data;

    if (bytes.size > LONGEST_FILE)
        return fault_input(fault, "larger than the limit of %zu KiB", LONGEST_FILE / KIB);
    if ((work->certificate = d2i_X509(NULL, &der, (long)bytes.size)) != NULL)
        return STATUS_OK;
    if (encoding_decode(&text, bytes, fault) == STATUS_FAILED)
        return STATUS_FAILED;
    TRY(open_streams(work, buffer_span(&text), fault));
    if ((work->certificate = next_certificate(work->in)) == NULL)
        return fault_input(fault, "not an X.509 certificate in PEM or DER");
    X509 *second = next_certificate(work->in);
    bool several = second != NULL;
    X509_free(second);
    return several ? fault_input(fault, "it holds several certificates; give only the recipient's")
                   : STATUS_OK;
}

/* OpenSSL's own choices are PKCS #1 v1.5 and SHA-1. */
static bool choose_modern_wrapping(EVP_PKEY_CTX *context)
{
    if (context == NULL)
        return false;
    if (!EVP_PKEY_CTX_is_a(context, "RSA"))
        return EVP_PKEY_CTX_set_ecdh_kdf_md(context, EVP_sha256()) > 0;
    return EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_OAEP_PADDING) > 0 &&
           EVP_PKEY_CTX_set_rsa_oaep_md(context, EVP_sha256()) > 0;
}

static status_t encrypt_to(work_t *work, span_t plain, fault_t *fault)
{
    const unsigned flags = CMS_BINARY | CMS_PARTIAL | CMS_KEY_PARAM;
    CMS_RecipientInfo *recipient = NULL;

    TRY(open_streams(work, plain, fault));
    if ((work->envelope = CMS_encrypt(NULL, NULL, EVP_aes_256_gcm(), flags)) != NULL)
        recipient = CMS_add1_recipient_cert(work->envelope, work->certificate, flags);
    if (recipient == NULL || !choose_modern_wrapping(CMS_RecipientInfo_get0_pkey_ctx(recipient)) ||
        CMS_final(work->envelope, work->in, NULL, flags) != 1 ||
        PEM_write_bio_CMS(work->out, work->envelope) != 1)
        return fault_failed(fault, "OpenSSL cannot encrypt to the certificate");
    return STATUS_OK;
}

status_t certificate_encrypt(buffer_t *out, const char *pem, span_t plain, fault_t *fault)
{
    SCOPED(work_free) work_t work = {0};

    TRY_AT(read_certificate(&work, span_of(pem), fault), fault, "the ledger's certificate");
    TRY(encrypt_to(&work, plain, fault));
    buffer_append_span(out, written(&work));
    return buffer_check(out, fault);
}

static status_t check_usable(work_t *work, fault_t *fault)
{
    const EVP_PKEY *key = X509_get0_pubkey(work->certificate);

    if (key == NULL || !(EVP_PKEY_is_a(key, "RSA") || EVP_PKEY_is_a(key, "EC")) ||
        EVP_PKEY_get_security_bits(key) < FEWEST_SECURITY_BITS)
        return fault_input(fault, "its key must be RSA of 2048 bits or more, or EC such as P-256");
    if (!(X509_get_key_usage(work->certificate) & (KU_KEY_ENCIPHERMENT | KU_KEY_AGREEMENT)))
        return fault_input(fault, "its key usage does not allow encryption");
    return encrypt_to(work, span_of("{}"), fault);
}

static status_t read_expiry(int64_t *ms, const X509 *certificate, int64_t now, fault_t *fault)
{
    struct tm end;
    char text[64];

    if (ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &end) != 1 ||
        strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%SZ", &end) == 0 || !timestamp_parse(ms, text))
        return fault_input(fault, "its expiry cannot be read");
    return *ms < now ? fault_input(fault, "it expired on %.10s", text) : STATUS_OK;
}

status_t certificate_describe(json_t **description, span_t bytes, int64_t now, fault_t *fault)
{
    SCOPED(work_free) work_t work = {0};
    digest_t fingerprint;
    int64_t expiry = 0;

    TRY(read_certificate(&work, bytes, fault));
    TRY(read_expiry(&expiry, work.certificate, now, fault));
    TRY(check_usable(&work, fault));
    TRY(open_streams(&work, span_of(""), fault));
    if (X509_digest(work.certificate, EVP_sha256(), fingerprint.bytes, NULL) != 1 ||
        PEM_write_bio_X509(work.out, work.certificate) != 1)
        return fault_memory(fault);
    size_t pem_size = written(&work).size;
    if (X509_NAME_print_ex(work.out, X509_get_subject_name(work.certificate), 0, XN_FLAG_RFC2253) <
        0)
        return fault_input(fault, "its subject cannot be read");
    span_t subject = span_after(written(&work), pem_size);
    return doc_pack(description, fault, "{ss% ss ss% ss}", "pem", written(&work).data, pem_size,
                    "fingerprint", digest_format(&fingerprint).text, "subject", subject.data,
                    subject.size, "notAfter", timestamp_format(expiry).text);
}
