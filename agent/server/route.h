/* A route, and one request on it. */
#ifndef RELEVI_SERVER_ROUTE_H
#define RELEVI_SERVER_ROUTE_H

#include "agent/server/state.h"
#include "agent/signer/call.h"
#include "agent/signer/token.h"

/* In the order of token_roles. */
enum {
    ROLE_VIEWER = 1 << 0,
    ROLE_MEMBER = 1 << 1,
    ROLE_ADMIN = 1 << 2,
    ROLE_OWNER = 1 << 3,
    ROLE_PIPELINE = 1 << 4,
    ROLE_HOST = 1 << 5,

    ROLES_MANAGE = ROLE_ADMIN | ROLE_OWNER,
    ROLES_READ = ROLE_VIEWER | ROLE_MEMBER | ROLES_MANAGE,
    ROLES_EVIDENCE = ROLES_READ | ROLE_PIPELINE, /* a pipeline exports what its hosts need */
    ROLES_ALL = ROLES_EVIDENCE | ROLE_HOST,
    ROLES_PUBLIC = 1 << 6, /* it takes no token, and has no tenant and no signer */
};

enum {
    ROUTE_HEAVY = 1, /* see pool_lend() */
    ROUTE_TIMELINE = 2,
    ROUTE_GROUPED = 4, /* see writers.h */
};

/* A reply that goes on. `next` appends nothing to end it, and may wait. */
typedef struct {
    void *context;
    status_t (*next)(void *context, buffer_t *out, fault_t *fault);
    void (*free)(void *context);
} reply_stream_t;

/* Set one of `json`, `bytes`, `fd` and `stream`. */
typedef struct {
    unsigned status; /* 200 if it is left 0; 201 for a call that appended a record */
    const char *type;
    json_t *json;
    buffer_t bytes;
    int fd; /* a whole file, or -1 */
    reply_stream_t stream;
    buffer_t file_name; /* makes it a download; it must need no quoting */
    buffer_t next_page; /* see exchange_link_next() */
    buffer_t note;      /* for people; none of it may come from the client */
} reply_t;

typedef struct route route_t;

typedef struct {
    server_t *server;
    const route_t *route;
    const char *path; /* as it was sent */
    json_t *query;

    token_entry_t token;
    json_t *grant; /* see token.h */
    signer_t *signer;

    request_t request; /* the path's names, and the query or the body, of the call's shape */
    reply_t reply;
} exchange_t;

/* A table ends with a NULL call. A path that starts with "/" is not under API_ROOT. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): ordered for the tables' rows */
struct route {
    const call_t *call;
    unsigned roles;
    /* In place of the call's `run`; may be NULL. */
    status_t (*serve)(exchange_t *exchange, fault_t *fault);
    /* What the role alone does not settle; may be NULL. */
    status_t (*admit)(exchange_t *exchange, fault_t *fault);
    unsigned flags;
    size_t body_limit; /* if it is less than the server's */
};

/* A call that only a route has. */
#define ROUTE_CALL(method, path, shape) (&(const call_t){method, path, shape})

/* A fault's code chooses the HTTP status; see http/reply.c. Else 400, 422 or 503, by its status. */
#define CODE_UNAUTHENTICATED "auth.unauthenticated"
#define CODE_FORBIDDEN "auth.forbidden"
#define CODE_DISABLED "feature.disabled"
#define CODE_METHOD "request.method"
#define CODE_NOT_READY "job.not_ready"
#define CODE_TOO_LARGE "request.too_large"
#define CODE_MEDIA_TYPE "request.media_type"
#define CODE_TOO_MANY "request.too_many"

#define fault_refuse(fault, code, ...)                                                             \
    (fault_set(fault, STATUS_BAD_INPUT, code, __VA_ARGS__), (status_t)STATUS_BAD_INPUT)
#define fault_forbidden(fault, ...) fault_refuse(fault, CODE_FORBIDDEN, __VA_ARGS__)

/* exchange.c: {code, message}. `reference` stands in for what only the operator's log may say. */
json_t *fault_for_client(const fault_t *fault, const char *reference);

/* routes.c: every table, ending with NULL. */
extern const route_t *const route_tables[];
extern const shape_t route_id_shape[];
extern const shape_t route_page_shape[];

/* router.c: sets the route, and puts the path's names in the request's fields. */
MUST_CHECK status_t router_find(exchange_t *exchange, const char *method, fault_t *fault);
/* Appends the methods that the exchange's path has, for an Allow header. */
void router_append_methods(buffer_t *out, const char *path);
/* Percent-encoded UTF-8, as a JSON string. */
MUST_CHECK status_t router_decode(json_t **text, span_t encoded, fault_t *fault);

/* access.c. `authorization` is the header, or NULL. */
MUST_CHECK status_t access_authenticate(exchange_t *exchange, const char *authorization,
                                        fault_t *fault);
/* Whether a token that was good still is, for a request that has taken long. */
MUST_CHECK status_t access_confirm(server_t *server, const token_entry_t *token, fault_t *fault);
/* For a signer's `confirm`, with the exchange as its context. */
MUST_CHECK status_t access_confirm_write(const void *exchange, ledger_t *ledger, fault_t *fault);
/* A token that is limited to environments is refused any other, and NULL. */
MUST_CHECK status_t access_check_environment(const exchange_t *exchange, const char *environment,
                                             fault_t *fault);
/* For `admit`: the environment and the override that a request to write a packet has. */
MUST_CHECK status_t access_admit_packet(exchange_t *exchange, fault_t *fault);
/* For `admit`: the environment of the record `id`. */
MUST_CHECK status_t access_admit_parent(exchange_t *exchange, fault_t *fault);
/* For `admit`: that, and `anyOutcome`, which for a pipeline is an override. */
MUST_CHECK status_t access_admit_attestation(exchange_t *exchange, fault_t *fault);

/* exchange.c: waits for a worker. A public route gets none. */
MUST_CHECK status_t exchange_borrow(worker_t **worker, exchange_t *exchange, fault_t *fault);
/* With that worker's signer as its own. `body` is NULL for a GET. */
MUST_CHECK status_t exchange_run(exchange_t *exchange, json_t *body, fault_t *fault);
void exchange_free(exchange_t *exchange);
/* The fields `limit` (100, or at most 1,000) and `cursor` (0) of CALL_PAGING. */
MUST_CHECK status_t exchange_read_page(uint64_t *limit, uint64_t *cursor,
                                       const exchange_t *exchange, fault_t *fault);
/* Says that a list goes on: the same request, with this cursor. */
MUST_CHECK status_t exchange_link_next(exchange_t *exchange, uint64_t cursor, fault_t *fault);

/* bundles.c: replies with the archive that `write` fills. `format` is an ending such as "zip". */
MUST_CHECK status_t exchange_reply_bundle(exchange_t *exchange, const char *format,
                                          status_t (*write)(exchange_t *exchange,
                                                            const sink_t *sink, fault_t *fault),
                                          fault_t *fault);

#endif
