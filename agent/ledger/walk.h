/* Reading a run of records that is proved whole, for what the look-up columns must not decide. */
#ifndef RELEVI_LEDGER_WALK_H
#define RELEVI_LEDGER_WALK_H

#include "agent/ledger/ledger.h"
#include "common/evidence/tree.h"

/* Makes the empty `walked` the tree of the first `size` records, from the stored nodes. */
MUST_CHECK status_t ledger_skip(tree_t *walked, ledger_t *ledger, uint64_t size, fault_t *fault);
/*
 * Shows every record after those in `walked`, and adds it there, so a later transaction can go on.
 * Only success proves that they, and `walked`, are those under the seal, with none left out.
 */
MUST_CHECK status_t ledger_walk(tree_t *walked, ledger_t *ledger, ledger_visitor_t visit,
                                void *context, fault_t *fault);

#endif
