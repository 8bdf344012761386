/* The ledger's operations word a refusal for the command line, and other clients have no flags. */
#ifndef RELEVI_SERVER_WORDING_H
#define RELEVI_SERVER_WORDING_H

#include "common/base/fault.h"

/* Puts the API's members in place of flags, unless `user_agent`, which may be NULL, is relevi's. */
void wording_suit(fault_t *fault, const char *user_agent);

#endif
