/*
 * Signs whatever content the fuzzer makes up, as a dishonest holder of the key could. A member
 * whose value is "?" is given the hash, key or number that the format asks for; any other value
 * stays.
 */
#ifndef RELEVI_TESTS_FUZZ_FORGER_H
#define RELEVI_TESTS_FUZZ_FORGER_H

#include "common/evidence/manifest.h"
#include "common/evidence/tree.h"
#include "common/evidence/trust.h"

/* Starts as {0}. */
typedef struct {
    size_t key_index; /* of the key in force */
    json_t *hashes;   /* of the records so far, by ID */
    tree_t tree;
    inventory_t inventory;
} forger_t;

/* Pins the first key. */
const trust_t *forger_trust(void);
/* The envelope of the ledger's next record. */
json_t *forger_append(forger_t *forger, json_t *content);
/* The envelope of a manifest for what was appended, and for the attachments in the inventory. */
json_t *forger_manifest(forger_t *forger, json_t *content);
/* A DSSE envelope. */
json_t *forger_attest(const forger_t *forger, const json_t *statement);
void forger_free(forger_t *forger);

#endif
