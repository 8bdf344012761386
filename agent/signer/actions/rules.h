/* The policy and the settings in force. Editing a look-up column does not bring back older ones. */
#ifndef RELEVI_ACTIONS_RULES_H
#define RELEVI_ACTIONS_RULES_H

#include "agent/signer/signer.h"

/* Starts as {0}. Either record may be absent. */
typedef struct {
    record_t policy;
    record_t settings;
} rules_t;

/* Begins a write, and loads them. */
MUST_CHECK status_t rules_begin(rules_t *rules, signer_t *signer, fault_t *fault);
void rules_free(rules_t *rules);

#endif
