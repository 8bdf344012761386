/*
 * A ledger operation as JSON in and JSON out. A command and the server's route run the same call,
 * so a command need not know where its ledger is.
 */
#ifndef RELEVI_SIGNER_CALL_H
#define RELEVI_SIGNER_CALL_H

#include "agent/net/api.h"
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
    /* It writes nothing, or honours `idempotencyKey`, so a client may send it again. */
    bool is_repeatable;
    /* A path that its reply always has, by which a client tells it from a stray one; or NULL. */
    const char *answer;
} call_t;

extern const shape_t call_no_fields[];

/* clang-format off */
#define CALL_SCOPE \
    {"release", SHAPE_TEXT, SHAPE_OPTIONAL}, {"environment", SHAPE_TEXT, SHAPE_OPTIONAL}, \
    {"from", SHAPE_TEXT, SHAPE_OPTIONAL}, {"to", SHAPE_TEXT, SHAPE_OPTIONAL}
#define CALL_PAGING {"limit", SHAPE_TEXT, SHAPE_OPTIONAL}, {"cursor", SHAPE_TEXT, SHAPE_OPTIONAL}
/* clang-format on */

/* Bad input that a server answers with 404. */
#define fault_missing(fault, ...)                                                                  \
    (fault_set(fault, STATUS_BAD_INPUT, CODE_NOT_FOUND, __VA_ARGS__), (status_t)STATUS_BAD_INPUT)

/* ledger_find(), or ledger_peek(). */
typedef status_t (*call_finder_t)(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                                  fault_t *fault);

/* A record by ID or sequence. */
MUST_CHECK status_t call_look_up(record_t *record, ledger_t *ledger, const char *id,
                                 call_finder_t find, fault_t *fault);
/* The same with ledger_find(), in a transaction that checked the seal. */
MUST_CHECK status_t call_find_record(record_t *record, ledger_t *ledger, const char *id,
                                     fault_t *fault);
/* The checkpoint in the member `since`, if there is one. It is not yet verified. */
MUST_CHECK status_t call_read_since(record_t *since, const json_t *fields, fault_t *fault);

/* The reply of a call that appends a record: {record, repeated}. */
MUST_CHECK status_t outcome_compose(json_t **reply, const outcome_t *outcome, fault_t *fault);
MUST_CHECK status_t outcome_read(outcome_t *outcome, const json_t *reply, fault_t *fault);

#endif
