/* Every change to a ledger, one function each. Each is one transaction, durable on success. */
#ifndef RELEVI_SIGNER_OPERATIONS_H
#define RELEVI_SIGNER_OPERATIONS_H

#include "agent/signer/request.h"
#include "agent/signer/signer.h"
#include "verifier/check/check.h"

/* Starts as {0}. */
typedef struct {
    record_t record;
    bool is_repeat; /* the idempotency key had been used, and `record` is from then */
} outcome_t;

void outcome_free(outcome_t *outcome);

/* Where a new ledger goes. */
typedef struct {
    const char *location;
    const char *tenant; /* a name, a UUID or NULL */
    bool beside_others; /* the store may hold other tenants */
} place_t;

/* Opens `signer->ledger` and starts it with `signer->key`, or else with a new key of `algorithm`.
 */
MUST_CHECK status_t operation_init(record_t *record, signer_t *signer, algorithm_t algorithm,
                                   const place_t *place, fault_t *fault);

/* A denial is recorded too, and is STATUS_OK here: ask packet_allows(). */
MUST_CHECK status_t operation_decide(outcome_t *outcome, signer_t *signer, const request_t *request,
                                     fault_t *fault);
/* The content that operation_decide() would sign. It writes nothing and needs no key. */
MUST_CHECK status_t operation_dry_run(json_t **content, ledger_t *ledger, const request_t *request,
                                      fault_t *fault);
/* `type` is a deployment, rollback or A/B promotion. STATUS_NO if nothing allows it. */
MUST_CHECK status_t operation_record(outcome_t *outcome, signer_t *signer, const char *type,
                                     const request_t *request, fault_t *fault);
/* Signs a packet composed elsewhere. `request` brings attachments, an override and a retry key. */
MUST_CHECK status_t operation_sign(outcome_t *outcome, signer_t *signer, const char *type,
                                   json_t *content, const request_t *request, fault_t *fault);

typedef struct {
    const ledger_query_t *scope; /* release, environment and times; NULL for the whole ledger */
    const record_t *since;       /* a checkpoint that the bundle must be comparable with, or NULL */
    bool keep_marks;
    bool other_releases; /* also the releases that its A/B promotions ran beside */
} export_options_t;

/* Streams a bundle into `sink`, checking it on the way. `verdict->manifest` is its manifest. */
MUST_CHECK status_t operation_export(verdict_t *verdict, signer_t *signer,
                                     const export_options_t *options, const sink_t *sink,
                                     fault_t *fault);
/*
 * Restores a full bundle into a new ledger; `source` is read twice. If `key` is not
 * NULL it must be the bundle's last key, and the ledger remembers where it is.
 */
MUST_CHECK status_t operation_import(verdict_t *verdict, const place_t *place,
                                     const source_t *source, const check_options_t *checks,
                                     const signing_key_t *key, fault_t *fault);

#endif
