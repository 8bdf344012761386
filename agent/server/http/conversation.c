/* One request as libmicrohttpd delivers it: its head, the pieces of its body, and its end. */
#include "agent/server/http/http.h"

#include <inttypes.h>

#include "agent/server/wording.h"
#include "common/base/limits.h"
#include "common/base/text.h"

/* Closing with a body unread can reset the connection before the client has read the refusal. */
#define MOST_DISCARDED_BYTES (2 * MIB)
/* The reports in a larger request are read before other writers are made to wait. */
#define MOST_GROUPED_BYTES (64 * KIB)

enum {
    TOKEN_FRESH_MS = 1000
};

typedef struct {
    exchange_t exchange;
    intake_t intake;
    bool is_post;
    int64_t started_ms;
    int64_t confirmed_ms;
    size_t discarded;
    fault_t fault; /* once it is set, the rest of the body is discarded */
} conversation_t;

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static status_t add_parameter(json_t *query, const char *name, const char *value, fault_t *fault)
{
    json_auto_t *key = NULL;
    json_t *text = NULL;

    TRY(router_decode(&key, span_of(name), fault));
    if (json_object_get(query, json_string_value(key)) != NULL)
        return fault_input(fault, "%s is given twice", json_string_value(key));
    TRY(router_decode(&text, span_of(value != NULL ? value : ""), fault));
    return doc_set(query, json_string_value(key), text, fault);
}

static enum MHD_Result on_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                    const char *value)
{
    conversation_t *conversation = context;

    (void)kind;
    return add_parameter(conversation->exchange.query, name, value, &conversation->fault) ? MHD_NO
                                                                                          : MHD_YES;
}

/* The token is checked before any of the body is kept. */
static status_t begin(conversation_t *conversation, listener_t *listener,
                      struct MHD_Connection *connection, const char *method, fault_t *fault)
{
    exchange_t *exchange = &conversation->exchange;

    TRY(request_init(&exchange->request, fault));
    json_object_clear(exchange->request.fields);
    TRY(doc_pack(&exchange->query, fault, "{}"));
    TRY(router_find(exchange, method, fault));
    TRY(access_authenticate(exchange, header(connection, "Authorization"), fault));
    if (exchange->grant != NULL)
        peers_set_deadline(listener, connection, false);
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, on_parameter, conversation);
    if (conversation->fault.status != STATUS_OK) {
        *fault = conversation->fault;
        return fault_status(fault);
    }
    conversation->is_post = text_equal(method, "POST");
    if (!conversation->is_post)
        return STATUS_OK;
    return intake_begin(&conversation->intake, listener, exchange, connection, fault);
}

/* A body may take any time to arrive, and its token be revoked meanwhile. */
static status_t confirm_token(conversation_t *conversation, fault_t *fault)
{
    exchange_t *exchange = &conversation->exchange;

    if (exchange->grant == NULL ||
        timestamp_steady() - conversation->confirmed_ms <= TOKEN_FRESH_MS)
        return STATUS_OK;
    TRY(access_confirm(exchange->server, &exchange->token, fault));
    conversation->confirmed_ms = timestamp_steady();
    return STATUS_OK;
}

static void drop_body(conversation_t *conversation)
{
    intake_free(&conversation->intake);
    request_free(&conversation->exchange.request);
}

/* Parsed JSON is many times its text, so it exists only while one of the few workers is held. */
static status_t serve(void *context, signer_t *signer, fault_t *fault)
{
    conversation_t *conversation = context;
    exchange_t *exchange = &conversation->exchange;
    json_auto_t *body = NULL;

    exchange->signer = signer;
    if (conversation->is_post)
        TRY(intake_finish(&body, &conversation->intake, fault));
    TRY(exchange_run(exchange, body, fault));
    /* What was written must not be refused for want of room for its reply. */
    return reply_settle(&exchange->reply, !conversation->is_post, fault);
}

static status_t finish(conversation_t *conversation, fault_t *fault)
{
    exchange_t *exchange = &conversation->exchange;
    server_t *server = exchange->server;
    SCOPED(pool_return) worker_t *worker = NULL;

    TRY(confirm_token(conversation, fault));
    if ((exchange->route->flags & ROUTE_GROUPED) && conversation->intake.size <= MOST_GROUPED_BYTES)
        return writers_run(&server->writers, &server->pool, buffer_text(&exchange->token.tenant_id),
                           serve, conversation, fault);
    TRY(exchange_borrow(&worker, exchange, fault));
    return serve(conversation, worker != NULL ? &worker->signer : NULL, fault);
}

/* Neither the path nor the query is logged: a client may have put a secret in them. */
static void account_for(const conversation_t *conversation, const char *reference)
{
    const exchange_t *exchange = &conversation->exchange;
    const call_t *call = exchange->route != NULL ? exchange->route->call : &(call_t){"-", "-"};
    int64_t ms = timestamp_steady() - conversation->started_ms;
    unsigned status = exchange->reply.status;
    const server_settings_t *settings = exchange->server->settings;

    metrics_count(&exchange->server->metrics, call->method, call->path, status, ms);
    if (status < 400 && exchange->grant == NULL)
        return;
    server_log(settings, "%u %s %s %" PRId64 " ms tenant=%s token=%s", status, call->method,
               call->path, ms, exchange->grant != NULL ? exchange->token.tenant_id.data : "-",
               doc_text_or(exchange->grant, "name", "-"));
    if (status >= 500)
        server_log(settings, "error %s: %s", reference, conversation->fault.message);
}

static enum MHD_Result answer(conversation_t *conversation, struct MHD_Connection *connection)
{
    reply_t *reply = &conversation->exchange.reply;
    uuid_text_t reference = {"-"};
    fault_t ignored;

    drop_body(conversation);
    if (conversation->fault.status != STATUS_OK) {
        (void)!uuid_random(&reference, &ignored);
        if (conversation->fault.status != STATUS_FAILED)
            wording_suit(&conversation->fault, header(connection, "User-Agent"));
        reply_refuse(reply, &conversation->fault, reference.text);
    }
    if (reply->status == 0)
        reply->status = MHD_HTTP_OK;
    account_for(conversation, reference.text);
    return reply_send(connection, &conversation->exchange);
}

static bool is_worth_discarding(struct MHD_Connection *connection)
{
    const char *length = header(connection, "Content-Length");
    uint64_t size = 0;

    return header(connection, "Expect") == NULL &&
           (length == NULL || (text_to_count(&size, length) && size <= MOST_DISCARDED_BYTES));
}

static enum MHD_Result take_head(conversation_t *conversation, listener_t *listener,
                                 struct MHD_Connection *connection, const char *method)
{
    fault_t fault;

    if (begin(conversation, listener, connection, method, &fault) == STATUS_OK)
        return MHD_YES;
    conversation->fault = fault;
    return is_worth_discarding(connection) ? MHD_YES : answer(conversation, connection);
}

/* libmicrohttpd takes no reply in the middle of a body, so a refusal waits for its end. */
static enum MHD_Result take_piece(conversation_t *conversation, struct MHD_Connection *connection,
                                  span_t piece)
{
    const exchange_t *exchange = &conversation->exchange;
    fault_t fault;

    if (conversation->fault.status == STATUS_OK && conversation->is_post) {
        if (confirm_token(conversation, &fault) != STATUS_OK ||
            intake_add(&conversation->intake, piece, &fault) != STATUS_OK) {
            conversation->fault = fault;
            drop_body(conversation);
            peers_set_deadline(exchange->server->listener, connection, true);
        }
        return MHD_YES;
    }
    size_t most = exchange->grant != NULL ? exchange->server->settings->body_limit : 0;
    conversation->discarded += piece.size;
    return conversation->discarded <= most + MOST_DISCARDED_BYTES ? MHD_YES : MHD_NO;
}

enum MHD_Result conversation_continue(void *listener, struct MHD_Connection *connection,
                                      const char *path, const char *method, const char *version,
                                      const char *data, size_t *size, void **conversation)
{
    conversation_t *current = *conversation;
    span_t piece = {data, *size};
    fault_t fault;

    (void)version;
    if (current == NULL) {
        if ((*conversation = current = malloc(sizeof(*current))) == NULL)
            return MHD_NO;
        ((listener_t *)listener)->busy_count++;
        *current =
            (conversation_t){{((listener_t *)listener)->server, .path = path, .reply.fd = -1},
                             .started_ms = timestamp_steady(),
                             .confirmed_ms = timestamp_steady()};
        return take_head(current, listener, connection, method);
    }
    *size = 0;
    if (piece.size > 0)
        return take_piece(current, connection, piece);
    if (current->fault.status == STATUS_OK && finish(current, &fault) != STATUS_OK)
        current->fault = fault;
    return answer(current, connection);
}

void conversation_end(void *listener, struct MHD_Connection *connection, void **conversation,
                      enum MHD_RequestTerminationCode why)
{
    conversation_t *current = *conversation;

    (void)why;
    if (current == NULL)
        return;
    /* Only a token earns a connection more time. */
    if (current->exchange.grant != NULL)
        peers_set_deadline(listener, connection, true);
    intake_free(&current->intake);
    exchange_free(&current->exchange);
    memory_free(conversation);
    ((listener_t *)listener)->busy_count--;
}
