/* The tenant's secret for keyed hashes. It is a setting, not evidence: no bundle holds it. */
#ifndef RELEVI_LEDGER_HASH_KEY_H
#define RELEVI_LEDGER_HASH_KEY_H

#include "agent/ledger/ledger.h"

/* In a write. Appends its 64 hex digits, which are the key, and makes one if there is none. */
MUST_CHECK status_t ledger_get_hash_key(buffer_t *key, ledger_t *ledger, fault_t *fault);

#endif
