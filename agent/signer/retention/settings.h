/* A tenant's retention period and certificate: those of its latest settings_change. */
#ifndef RELEVI_RETENTION_SETTINGS_H
#define RELEVI_RETENTION_SETTINGS_H

#include "agent/signer/call.h"

/* Changes the members that are given; a null certificate removes it. Replies {record, repeated}. */
extern const call_t settings_set_call;
/* Replies {retentionDays, certificate, evidenceId}; the last is null while nothing was set. */
extern const call_t settings_show_call;

/* `change->envelope` is NULL if nothing was ever set. */
MUST_CHECK status_t settings_find(record_t *change, ledger_t *ledger, fault_t *fault);

#endif
