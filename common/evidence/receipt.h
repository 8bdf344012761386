/* The content of an action_receipt. Its `receipt` member follows from the rest, and is checked so.
 */
#ifndef RELEVI_EVIDENCE_RECEIPT_H
#define RELEVI_EVIDENCE_RECEIPT_H

#include "common/evidence/record.h"

#define REDACTION_FULL "FULL"
#define REDACTION_PARTIAL "PARTIAL"
#define REDACTION_NONE "NONE"
#define ARTIFACT_ARGUMENTS "arguments"

extern const char *const redaction_names[];

/* Sets the members of content.receipt that follow from the action and the decision. */
MUST_CHECK status_t receipt_complete(json_t *content, fault_t *fault);
/* `root` is that of all the records before it, or NULL if that is not known. STATUS_NO. */
MUST_CHECK status_t receipt_check(const record_t *receipt, const digest_t *root, fault_t *fault);
/* Its eval_trace_id, which is to a receipt what inputsHash is to a packet. */
MUST_CHECK status_t receipt_trace(digest_t *hash, const json_t *content, fault_t *fault);

#endif
