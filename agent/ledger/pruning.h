/* The one way in which anything leaves a ledger. */
#ifndef RELEVI_LEDGER_PRUNING_H
#define RELEVI_LEDGER_PRUNING_H

#include "agent/ledger/ledger.h"

/* Fills the empty `sizes` with each attachment's hash -> int64_t. */
MUST_CHECK status_t ledger_list_attachments(digest_map_t *sizes, ledger_t *ledger, fault_t *fault);
/* Deletes the attachments that `retention` lists. It must be the newest record of this write. */
MUST_CHECK status_t ledger_drop_attachments(ledger_t *ledger, const record_t *retention,
                                            fault_t *fault);
/* Outside a transaction: rids SQLite's files of what was dropped, unless a reader holds on to it.
 */
MUST_CHECK status_t ledger_scrub(bool *done, ledger_t *ledger, fault_t *fault);

#endif
