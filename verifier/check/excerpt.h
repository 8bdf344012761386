/*
 * What a host keeps of a bundle for one packet: the manifest, every key_change, its release's chain
 * (both, for an A/B promotion), "omitted" lines for all else, and the packet's directory listings.
 * It still adds up to the signed root.
 */
#ifndef RELEVI_CHECK_EXCERPT_H
#define RELEVI_CHECK_EXCERPT_H

#include "verifier/check/check.h"

/* Starts as {0}. */
typedef struct {
    record_t packet;
    json_t *earlier;   /* the content of each packet that went live before it, oldest first */
    json_t *decisions; /* the content of each decision before it, by ID */
} excerpt_t;

/*
 * Cuts `whole` down to what proves `packet`, and verifies the very bytes that `copy` receives, so
 * they may be kept only if this succeeds. `whole` is read twice.
 */
MUST_CHECK status_t excerpt_cut(excerpt_t *excerpt, const sink_t *copy, const source_t *whole,
                                const record_t *packet, const trust_t *trust, fault_t *fault);
/* Verifies an excerpt and finds its packet with this hash. STATUS_NO if either fails. */
MUST_CHECK status_t excerpt_open(excerpt_t *excerpt, const source_t *source, const digest_t *hash,
                                 const trust_t *trust, fault_t *fault);
/* The content of the decision that its packet rests on, or else the packet's own. */
json_t *excerpt_grounds(const excerpt_t *excerpt);
void excerpt_free(excerpt_t *excerpt);

#endif
