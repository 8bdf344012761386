/*
 * A ledger operation as JSON in and JSON out. A command and the server's route run the same call,
 * so a command need not know where its ledger is.
 */
#ifndef RELEVI_SIGNER_CALL_H
#define RELEVI_SIGNER_CALL_H

#include "agent/signer/operations.h"
#include "common/json/shape.h"

typedef struct {
    /*
     * Its route under /api/v1. Each {name} is a member of the request's fields; the others are the
     * query of a GET, where they are all text, or the body of a POST.
     */
    const char *method;
    const char *path;
    const shape_t *shape; /* every member that the fields may have */
    status_t (*run)(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault);
    /* It honours `idempotencyKey`, so a client may send it again when no reply came. */
    bool is_repeatable;
} call_t;

/* The reply of a call that appends a record: {record, repeated}. */
MUST_CHECK status_t outcome_compose(json_t **reply, const outcome_t *outcome, fault_t *fault);
MUST_CHECK status_t outcome_read(outcome_t *outcome, const json_t *reply, fault_t *fault);

#endif
