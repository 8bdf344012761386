/* One request, from its fields to its reply. */
#include "agent/server/route.h"

#include <inttypes.h>

#include "agent/signer/secrets/screen.h"
#include "agent/signer/untrusted.h"
#include "common/base/text.h"

enum {
    DEFAULT_PAGE = 100,
    LARGEST_PAGE = 1000
};

/* A member that is not known is refused: a misspelt filter would otherwise select everything. */
static status_t gather_fields(exchange_t *exchange, json_t *body, fault_t *fault)
{
    json_auto_t *named = TAKE(exchange->request.fields);
    json_auto_t *given = NULL;

    if (body != NULL && json_object_size(exchange->query) > 0)
        return fault_input(fault, "a POST takes no query; put the fields in its body");
    if (body != NULL && !json_is_object(body))
        return fault_input(fault, "the body must be a JSON object");
    if ((given = json_copy(body != NULL ? body : exchange->query)) == NULL)
        return fault_memory(fault);
    TRY(doc_merge(given, named, fault));
    TRY(shape_check(given, exchange->route->call->shape, SHAPE_CLOSED, "", fault));
    TRY(request_start_fields(&exchange->request.fields, fault));
    return doc_merge(exchange->request.fields, given, fault);
}

static status_t serve(exchange_t *exchange, fault_t *fault)
{
    const route_t *route = exchange->route;
    reply_t *reply = &exchange->reply;

    if (route->admit != NULL)
        TRY(route->admit(exchange, fault));
    TRY(screen_incoming(&exchange->request, fault));
    TRY(untrusted_check(&exchange->request, fault));
    TRY(route->serve != NULL
            ? route->serve(exchange, fault)
            : route->call->run(&reply->json, exchange->signer, &exchange->request, fault));
    if (json_is_false(doc_get(reply->json, "repeated")) && reply->status == 0)
        reply->status = 201;
    return STATUS_OK;
}

status_t exchange_borrow(worker_t **worker, exchange_t *exchange, fault_t *fault)
{
    const route_t *route = exchange->route;

    if (route->roles == ROLES_PUBLIC)
        return STATUS_OK;
    if ((route->flags & ROUTE_TIMELINE) && !exchange->server->settings->runs_timelines)
        return fault_refuse(fault, CODE_DISABLED, "this server's timeline jobs are turned off");
    return pool_lend(worker, &exchange->server->pool, buffer_text(&exchange->token.tenant_id),
                     (route->flags & ROUTE_HEAVY) != 0, fault);
}

status_t exchange_run(exchange_t *exchange, json_t *body, fault_t *fault)
{
    const json_t *grant = exchange->grant;
    json_auto_t *token = NULL;

    if (exchange->signer == NULL)
        return exchange->route->serve(exchange, fault);
    TRY(gather_fields(exchange, body, fault));
    TRY(doc_pack(&token, fault, "{sO sO sO}", "id", doc_get(grant, "id"), "name",
                 doc_get(grant, "name"), "role", doc_get(grant, "role")));
    exchange->signer->token = token;
    exchange->signer->confirm = access_confirm_write;
    exchange->signer->context = exchange;
    status_t status = serve(exchange, fault);
    if (status == STATUS_BAD_INPUT && ledger_was_refused(exchange->signer->ledger))
        status = fault_failed(fault, "%s", fault->message);
    pool_note_outcome(exchange->signer, status);
    exchange->signer = NULL;
    return status;
}

void exchange_free(exchange_t *exchange)
{
    reply_t *reply = &exchange->reply;

    json_decrefp(&exchange->query);
    token_entry_free(&exchange->token);
    json_decrefp(&exchange->grant);
    request_free(&exchange->request);
    json_decrefp(&reply->json);
    buffer_free(&reply->bytes);
    descriptor_close(&reply->fd);
    if (reply->stream.context != NULL)
        reply->stream.free(TAKE(reply->stream.context));
    buffer_free(&reply->file_name);
    buffer_free(&reply->next_page);
    buffer_free(&reply->note);
}

json_t *fault_for_client(const fault_t *fault, const char *reference)
{
    if (fault->status == STATUS_FAILED)
        return json_pack("{ss ss+}", "code", "server.unavailable", "message",
                         "the server could not finish; its log has the cause, under error ",
                         reference);
    return json_pack("{ss so}", "code", fault->code != NULL ? fault->code : "request.invalid",
                     "message", doc_string(fault->message));
}

status_t exchange_read_page(uint64_t *limit, uint64_t *cursor, const exchange_t *exchange,
                            fault_t *fault)
{
    const char *given_limit = doc_text(exchange->request.fields, "limit");
    const char *given_cursor = doc_text(exchange->request.fields, "cursor");

    *limit = DEFAULT_PAGE;
    *cursor = 0;
    if (given_limit != NULL &&
        (!text_to_count(limit, given_limit) || *limit == 0 || *limit > LARGEST_PAGE))
        return fault_input(fault, "limit must be from 1 to %d", LARGEST_PAGE);
    if (given_cursor != NULL && !text_to_count(cursor, given_cursor))
        return fault_input(fault, "cursor must be as a Link header gave it");
    return STATUS_OK;
}

/* The link has only a query, so that it holds behind a proxy that adds a prefix. */
status_t exchange_link_next(exchange_t *exchange, uint64_t cursor, fault_t *fault)
{
    buffer_t *link = &exchange->reply.next_page;

    TRY(doc_set(exchange->query, "cursor", json_sprintf("%" PRIu64, cursor), fault));
    buffer_append_char(link, '<');
    api_append_query(link, exchange->query);
    buffer_append_text(link, ">; rel=\"next\"");
    return buffer_check(link, fault);
}
