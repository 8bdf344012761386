/* Today's data under a decision's or a receipt's own policy, as of its own time. It authorizes
 * nothing. */
#ifndef RELEVI_SIGNER_AS_OF_H
#define RELEVI_SIGNER_AS_OF_H

#include "agent/signer/call.h"

#define MODE_AS_OF "as_of_replay"

/*
 * Appends a replay record, and replies with the diff. STATUS_NO: unreplayable.*, or receipt.* for
 * an invalid receipt. If only the recording failed, there is a reply as well as STATUS_FAILED.
 */
extern const call_t replay_call;

/* as_of_diff.c: {id (null), parentEvidenceId, mode, result, inputsHash, inputs, gates} */
MUST_CHECK status_t as_of_diff(json_t **diff, const record_t *original, const json_t *replayed,
                               fault_t *fault);
/* as_of_receipt.c: STATUS_NO unless it is sound, and `tools`, of its snapshot, give its verdict
 * again. */
MUST_CHECK status_t as_of_check_receipt(ledger_t *ledger, const record_t *receipt,
                                        const json_t *tools, fault_t *fault);

#endif
