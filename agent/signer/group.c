#include "agent/signer/group.h"

bool group_is_open(const group_t *group)
{
    return group != NULL && group->kept.size > 0;
}

/* A write that began a transaction of its own would have dropped those before it. */
static status_t check_intact(const group_t *group, ledger_t *ledger, fault_t *fault)
{
    tree_head_t head;

    TRY(ledger_head(&head, ledger, fault));
    if (head.size != group->kept.size || !digest_equal(&head.root, &group->kept.root))
        return fault_failed(fault, "the transaction of a group of writes was lost");
    return STATUS_OK;
}

status_t group_join(signer_t *signer, fault_t *fault)
{
    TRY(ledger_mark(signer->ledger, fault));
    signer->group->is_writing = true;
    return STATUS_OK;
}

status_t group_keep(signer_t *signer, fault_t *fault)
{
    signer->group->is_writing = false;
    return ledger_head(&signer->group->kept, signer->ledger, fault);
}

status_t group_settle(signer_t *signer, fault_t *fault)
{
    group_t *group = signer->group;

    if (group->is_writing)
        TRY(ledger_undo(signer->ledger, fault));
    group->is_writing = false;
    return group_is_open(group) ? check_intact(group, signer->ledger, fault) : STATUS_OK;
}

status_t group_commit(signer_t *signer, fault_t *fault)
{
    return group_is_open(TAKE(signer->group)) ? signer_commit(signer, fault) : STATUS_OK;
}
