/* Taking back part of a write. */
#include "agent/ledger/internal.h"

static status_t post(ledger_t *ledger, const char *sql, fault_t *fault)
{
    return ledger_run(ledger, &(statement_t){sql, .is_posted = true}, fault);
}

status_t marks_release(ledger_t *ledger, fault_t *fault)
{
    if (!ledger->is_marked)
        return STATUS_OK;
    ledger->is_marked = false;
    return post(ledger, "RELEASE mark", fault);
}

status_t ledger_mark(ledger_t *ledger, fault_t *fault)
{
    TRY(marks_release(ledger, fault));
    TRY(post(ledger, "SAVEPOINT mark", fault));
    ledger->is_marked = true;
    ledger->marked = ledger->tree;
    return STATUS_OK;
}

status_t ledger_undo(ledger_t *ledger, fault_t *fault)
{
    TRY(ledger_run(ledger, &(statement_t){"ROLLBACK TO mark"}, fault));
    if (ledger->tree.size != ledger->marked.size) {
        digest_map_free(&ledger->nodes);
        answers_free(&ledger->answers);
    }
    ledger->marked.hasher = ledger->tree.hasher;
    ledger->tree = ledger->marked;
    return STATUS_OK;
}
