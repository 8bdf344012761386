/* The keys of a ledger, in the order in which key_change records bring them in. */
#ifndef RELEVI_CHECK_LINEAGE_H
#define RELEVI_CHECK_LINEAGE_H

#include "common/evidence/key_change.h"
#include "common/evidence/trust.h"

typedef struct {
    public_key_t *key;
    key_action_t action;
    uint64_t since;            /* the sequence of its key_change */
    const pin_t *pin;          /* NULL if the trust does not list it */
    bool active;               /* pinned as active, or endorsed by rotations from such a key */
    buffer_t signed_sequences; /* of a revoked key, for the result to list */
} era_t;

/* Starts as {.trust = trust}. With no trust, every key is taken at its word. */
typedef struct {
    const trust_t *trust;
    buffer_t eras;
    uint32_t last_signer; /* the era whose key signed the record last given to lineage_follow() */
} lineage_t;

/*
 * Checks that the right key signed the record; a key_change then takes effect. STATUS_NO. `signer`
 * is NULL, or a key of this lineage with which the signature was already found good.
 */
MUST_CHECK status_t lineage_follow(lineage_t *lineage, const record_t *record,
                                   const public_key_t *signer, fault_t *fault);
/* STATUS_NO unless the newest key may vouch for a ledger of `tree_size` records. */
MUST_CHECK status_t lineage_check_trust(const lineage_t *lineage, uint64_t tree_size,
                                        fault_t *fault);

size_t lineage_count(const lineage_t *lineage);
const era_t *lineage_at(const lineage_t *lineage, size_t index);
/* NULL before record 0. */
const era_t *lineage_newest(const lineage_t *lineage);
/* "active", "retired" or "revoked" as pinned; else "endorsed" or "unpinned". */
const char *era_standing(const era_t *era);
void lineage_free(lineage_t *lineage);

#endif
