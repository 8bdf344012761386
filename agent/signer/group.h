/*
 * Several writes in one transaction, under one seal. While a signer has a group, signer_commit()
 * only keeps a write: nothing that it or a later one found may be told to anybody until
 * group_commit() has succeeded. The writes must append records, and leave the key as it is.
 */
#ifndef RELEVI_SIGNER_GROUP_H
#define RELEVI_SIGNER_GROUP_H

#include "agent/signer/signer.h"

/* Starts as {0}. */
struct group {
    tree_head_t kept;   /* after the last write that was kept */
    bool is_writing;    /* another has begun since */
    digest_t confirmed; /* for the signer's `confirm`: what it last passed */
};

/* Whether it has kept a write, and so holds the ledger's lock. `group` may be NULL. */
bool group_is_open(const group_t *group);
/* Call it after each write. It drops whatever one that was not kept has stored. */
MUST_CHECK status_t group_settle(signer_t *signer, fault_t *fault);
/* Seals the kept writes and makes them durable. The signer then has no group. */
MUST_CHECK status_t group_commit(signer_t *signer, fault_t *fault);

/* For signer.c: what beginning and committing a write come to. */
MUST_CHECK status_t group_join(signer_t *signer, fault_t *fault);
MUST_CHECK status_t group_keep(signer_t *signer, fault_t *fault);

#endif
