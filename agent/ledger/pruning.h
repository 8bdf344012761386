/* The one way in which anything leaves a ledger. */
#ifndef RELEVI_LEDGER_PRUNING_H
#define RELEVI_LEDGER_PRUNING_H

#include "agent/ledger/ledger.h"

/* `*size` is -1 if the ledger does not hold it. */
MUST_CHECK status_t ledger_attachment_size(int64_t *size, ledger_t *ledger, const digest_t *hash,
                                           fault_t *fault);
/* Deletes the attachments that `retention` lists. It must be the newest record of this write. */
MUST_CHECK status_t ledger_drop_attachments(ledger_t *ledger, const record_t *retention,
                                            fault_t *fault);
/* After the commit: empties SQLite's log of the old pages. `*done` is false if a reader kept it. */
MUST_CHECK status_t ledger_scrub(bool *done, ledger_t *ledger, fault_t *fault);

#endif
