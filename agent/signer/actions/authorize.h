#ifndef RELEVI_ACTIONS_AUTHORIZE_H
#define RELEVI_ACTIONS_AUTHORIZE_H

#include "agent/signer/call.h"

/*
 * Appends an action_receipt, for a denial too. The reply is {record, repeated, lacksCertificate}:
 * the last says that the policy would have arguments stored, but there is nobody to encrypt to.
 */
extern const call_t authorize_call;

#endif
