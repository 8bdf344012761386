/*
 * What a pipeline asks for, with everything collected: files hashed, attachments read. It names no
 * local path, and holds nothing that the ledger decides (IDs, times, verdicts).
 */
#ifndef RELEVI_SIGNER_REQUEST_H
#define RELEVI_SIGNER_REQUEST_H

#include "common/crypto/digest_map.h"
#include "common/json/doc.h"

/*
 * `fields` has these members; the lists are always there, the rest only if given.
 *   release, environment         names
 *   targets                      [{name, type}]
 *   components, artifacts        as in a packet
 *   requester, approvers         as in a packet, without IDs
 *   sourceRef                    as in a packet
 *   workflowRunId, deploymentJobId, logs, status, startedAt, promotionId, idempotencyKey
 *   facts                        {NAME: text}
 *   external                     {NAME: {verdict: "allow" or "deny", contentHash}}
 *   override                     the reason
 *   otherRelease, trafficPercent for an A/B promotion
 */
typedef struct {
    json_t *fields;
    digest_map_t attachments; /* hash -> buffer_t */
} request_t;

MUST_CHECK status_t request_init(request_t *request, fault_t *fault);
/* The lists that are always there, empty. */
MUST_CHECK status_t request_start_fields(json_t **fields, fault_t *fault);
void request_free(request_t *request);

/* Takes the contents of `bytes` over. With a `type` it is also listed as an artifact. */
MUST_CHECK status_t request_attach(digest_t *hash, request_t *request, const char *type,
                                   const char *name, buffer_t *bytes, fault_t *fault);
/* NULL if the request does not carry it. */
const buffer_t *request_attachment(const request_t *request, const digest_t *hash);

#endif
