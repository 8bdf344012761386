#include "agent/ledger/walk.h"

#include <inttypes.h>

#include "agent/ledger/internal.h"
#include "verifier/check/progress.h"

enum {
    PROGRESS_STEP = 1000
};

typedef struct {
    tree_t *walked;
    ledger_visitor_t visit;
    void *context;
    uint64_t total;
} walk_t;

status_t ledger_skip(tree_t *walked, ledger_t *ledger, uint64_t size, fault_t *fault)
{
    return nodes_load(walked, ledger, size, fault);
}

static status_t step(void *context, const record_t *record, fault_t *fault)
{
    const walk_t *walk = context;
    status_t status = record_check_content(record, fault);

    if (status == STATUS_NO)
        return fault_damaged(fault, "record %" PRIu64 ": %s; run `relevi verify`",
                             walk->walked->size, fault->message);
    TRY(status);
    TRY(tree_add_leaf(walk->walked, &record->hash, fault));
    if (walk->walked->size % PROGRESS_STEP == 0)
        progress_advance(walk->walked->size, walk->total);
    return walk->visit(walk->context, record, fault);
}

status_t ledger_walk(tree_t *walked, ledger_t *ledger, ledger_visitor_t visit, void *context,
                     fault_t *fault)
{
    tree_head_t head;
    digest_t root;

    status_t status = ledger_each(ledger, &(ledger_query_t){.from_sequence = walked->size}, 0, step,
                                  &(walk_t){walked, visit, context, ledger_size(ledger)}, fault);
    progress_end();
    TRY(status);
    TRY(ledger_head(&head, ledger, fault));
    TRY(tree_root(&root, walked, fault));
    if (walked->size != head.size || !digest_equal(&root, &head.root))
        return fault_damaged(fault,
                             "the records are not those that were sealed; run `relevi verify`");
    return STATUS_OK;
}
