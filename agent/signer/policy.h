/* The ledger's policy: the one that its latest policy_change holds. */
#ifndef RELEVI_SIGNER_POLICY_H
#define RELEVI_SIGNER_POLICY_H

#include "agent/signer/operations.h"

/* `change->envelope` is NULL if no policy was ever set. */
MUST_CHECK status_t policy_find_change(record_t *change, ledger_t *ledger, fault_t *fault);
/* The active policy and its snapshot for a packet. `*policy` is NULL if there is none. */
MUST_CHECK status_t policy_load_active(json_t **policy, json_t **snapshot, ledger_t *ledger,
                                       int64_t now, fault_t *fault);
/* The same for the tools of `change`, from policy_find_change(). */
MUST_CHECK status_t policy_load_tools(json_t **tools, json_t **snapshot, const record_t *change,
                                      int64_t now, fault_t *fault);
/* Appends a policy_change and commits. The fields are {yaml, requester?, reason?, idempotencyKey?}.
 */
MUST_CHECK status_t operation_set_policy(outcome_t *outcome, signer_t *signer,
                                         const request_t *request, fault_t *fault);

#endif
