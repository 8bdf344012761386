/* A request from a server's client is held to all that relevi's own collector would have done. */
#ifndef RELEVI_SIGNER_UNTRUSTED_H
#define RELEVI_SIGNER_UNTRUSTED_H

#include "agent/signer/request.h"
#include "common/json/shape.h"

enum {
    UNTRUSTED_MOST_ENTRIES = 5000 /* in each list or map */
};

/* The members of request.h's fields that several calls have. */
extern const shape_t request_person_shape[];
extern const shape_t request_approver_shape[];
extern const shape_t request_artifact_shape[];

#define REQUEST_LIST (SHAPE_OPTIONAL | SHAPE_LIST | SHAPE_CLOSED)
/* clang-format off */
#define REQUEST_REQUESTER \
    {"requester", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_CLOSED, request_person_shape}
#define REQUEST_APPROVERS {"approvers", SHAPE_OBJECT, REQUEST_LIST, request_approver_shape}
#define REQUEST_ARTIFACTS {"artifacts", SHAPE_OBJECT, REQUEST_LIST, request_artifact_shape}
#define REQUEST_FACTS {"facts", SHAPE_OBJECT, SHAPE_OPTIONAL}, {"external", SHAPE_OBJECT, SHAPE_OPTIONAL}
#define REQUEST_RETRY_KEY {"idempotencyKey", SHAPE_TEXT, SHAPE_OPTIONAL}
/* clang-format on */

/*
 * For fields that have their call's shape: people, times and facts are well-formed, each file that
 * they name is carried, and nothing else is.
 */
MUST_CHECK status_t untrusted_check(const request_t *request, fault_t *fault);

#endif
