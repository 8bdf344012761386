#ifndef RELEVI_RETENTION_PRUNE_H
#define RELEVI_RETENTION_PRUNE_H

#include "agent/signer/call.h"

/*
 * Drops what has expired. Replies {record, repeated, scrubbed}, with the last retention record of
 * the run; `scrubbed` is false while the store's files may still hold the bytes. With `dryRun` it
 * needs no key, and replies {dryRun, content: {retention}}, listing every attachment.
 */
extern const call_t prune_call;

#endif
