#include "agent/ledger/walk.h"

#include <inttypes.h>

#include "agent/ledger/internal.h"

typedef struct {
    tree_t *walked;
    ledger_visitor_t visit;
    void *context;
} walk_t;

status_t ledger_skip(tree_t *walked, ledger_t *ledger, uint64_t size, fault_t *fault)
{
    while (walked->size < size) {
        subtree_t subtree = {.from = walked->size, .count = tree_span(walked->size, size)};

        TRY(nodes_get(&subtree, ledger, fault));
        TRY(tree_add_subtree(walked, &subtree, fault));
    }
    return STATUS_OK;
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
    return walk->visit(walk->context, record, fault);
}

status_t ledger_walk(tree_t *walked, ledger_t *ledger, ledger_visitor_t visit, void *context,
                     fault_t *fault)
{
    tree_head_t head;
    digest_t root;

    TRY(ledger_each(ledger, &(ledger_query_t){.from_sequence = walked->size}, 0, step,
                    &(walk_t){walked, visit, context}, fault));
    TRY(ledger_head(&head, ledger, fault));
    TRY(tree_root(&root, walked, fault));
    if (walked->size != head.size || !digest_equal(&root, &head.root))
        return fault_damaged(fault,
                             "the records are not those that were sealed; run `relevi verify`");
    return STATUS_OK;
}

static status_t refuse_newer(void *context, const record_t *record, fault_t *fault)
{
    const record_t *newest = context;

    if (record_is(record, newest->type) && record->sequence > newest->sequence)
        return fault_damaged(fault,
                             "the look-up columns hide record %" PRIu64 "; run `relevi verify`",
                             record->sequence);
    return STATUS_OK;
}

status_t ledger_confirm_newest(ledger_t *ledger, const record_t *newest, uint64_t from,
                               fault_t *fault)
{
    SCOPED(tree_free) tree_t walked = {0};

    TRY(ledger_skip(&walked, ledger, from, fault));
    return ledger_walk(&walked, ledger, refuse_newer, (void *)newest, fault);
}
