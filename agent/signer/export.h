/* The bundle that a host needs for one deployment. */
#ifndef RELEVI_SIGNER_EXPORT_H
#define RELEVI_SIGNER_EXPORT_H

#include "agent/signer/signer.h"

/*
 * Streams the packets of `packet`'s release (both releases', for an A/B promotion), every key
 * change and its directory listings, checking them on the way.
 */
MUST_CHECK status_t export_deployment(signer_t *signer, const record_t *packet, const char *target,
                                      const sink_t *sink, fault_t *fault);

#endif
