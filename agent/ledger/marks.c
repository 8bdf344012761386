/* Taking back part of a write. */
#include "agent/ledger/internal.h"

status_t ledger_mark(ledger_t *ledger, fault_t *fault)
{
    const char *script = ledger->is_marked ? "RELEASE mark; SAVEPOINT mark" : "SAVEPOINT mark";

    TRY(ledger->database->execute(ledger->database, script, fault));
    ledger->is_marked = true;
    ledger->marked = ledger->tree;
    return STATUS_OK;
}

status_t ledger_undo(ledger_t *ledger, fault_t *fault)
{
    TRY(ledger->database->execute(ledger->database, "ROLLBACK TO mark", fault));
    if (ledger->tree.size != ledger->marked.size)
        digest_map_free(&ledger->nodes);
    ledger->marked.hasher = ledger->tree.hasher;
    ledger->tree = ledger->marked;
    return STATUS_OK;
}

/* PostgreSQL needs a MultiXact for each row that is locked outside a savepoint and changed in it.
 */
status_t marks_release(ledger_t *ledger, fault_t *fault)
{
    if (!ledger->is_marked)
        return STATUS_OK;
    ledger->is_marked = false;
    return ledger->database->execute(ledger->database, "RELEASE mark", fault);
}
