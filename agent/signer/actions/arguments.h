/* What is kept of a tool's arguments. They come as [{name, value}], a null value being withheld. */
#ifndef RELEVI_ACTIONS_ARGUMENTS_H
#define RELEVI_ACTIONS_ARGUMENTS_H

#include "agent/ledger/ledger.h"
#include "agent/signer/secrets/secrets.h"

/* Checks the names and sizes, and puts null in place of each value that looks like a secret. */
MUST_CHECK status_t arguments_withhold(json_t *arguments, const secrets_t *known, fault_t *fault);
/* In a write. Sets action.arguments, none of them stored yet, and action.hashKeyRef. */
MUST_CHECK status_t arguments_hash(json_t *action, ledger_t *ledger, json_t *arguments,
                                   fault_t *fault);
/* Encrypts those that `tool`, of the policy, has stored, puts them in the ledger and notes it. */
MUST_CHECK status_t arguments_store(json_t *content, ledger_t *ledger, json_t *arguments,
                                    const json_t *tool, const char *certificate, fault_t *fault);

#endif
