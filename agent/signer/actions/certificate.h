/* The certificate that a tenant's arguments are encrypted to. */
#ifndef RELEVI_ACTIONS_CERTIFICATE_H
#define RELEVI_ACTIONS_CERTIFICATE_H

#include "common/json/doc.h"

/*
 * Gives {pem, fingerprint, subject, notAfter} for the one certificate in `bytes`, PEM or DER, if it
 * is valid at `now` and can be encrypted to. Whatever else the bytes hold, a key perhaps, is left.
 */
MUST_CHECK status_t certificate_describe(json_t **description, span_t bytes, int64_t now,
                                         fault_t *fault);
/* Appends a CMS AuthEnvelopedData (AES-256-GCM, under RSA-OAEP or ECDH) as PEM. */
MUST_CHECK status_t certificate_encrypt(buffer_t *out, const char *pem, span_t plain,
                                        fault_t *fault);

#endif
