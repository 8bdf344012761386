#include "agent/net/api.h"

#include <stdio.h>

#include "agent/net/http.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/json/jcs.h"

#define JSON_TYPE "application/json"
#define CURSOR_PARAMETER "cursor="

typedef struct {
    buffer_t url;
    buffer_t body;
    buffer_t names; /* of digest_text_t */
    buffer_t parts; /* of http_part_t */
} message_t;

static void message_free(message_t *message)
{
    buffer_free(&message->url);
    buffer_free(&message->body);
    buffer_free(&message->names);
    buffer_free(&message->parts);
}

/* Each part is named by its hash, which the server checks. */
static status_t add_parts(message_t *message, const digest_map_t *attachments, fault_t *fault)
{
    http_part_t part = {API_REQUEST_PART, buffer_span(&message->body)};

    for (size_t i = 0; i < attachments->count; i++) {
        digest_text_t name = digest_format(digest_map_key_at(attachments, i));

        buffer_append(&message->names, &name, sizeof(name));
    }
    TRY(buffer_check(&message->names, fault));
    buffer_append(&message->parts, &part, sizeof(part));
    for (size_t i = 0; i < attachments->count; i++) {
        part = (http_part_t){BUFFER_ITEMS(&message->names, digest_text_t)[i].text,
                             buffer_span(digest_map_value_at(attachments, i))};
        buffer_append(&message->parts, &part, sizeof(part));
    }
    buffer_append(&message->parts, &(http_part_t){0}, sizeof(part));
    return buffer_check(&message->parts, fault);
}

static status_t compose(message_t *message, const api_t *api, const api_request_t *request,
                        fault_t *fault)
{
    json_auto_t *rest = NULL;

    TRY(doc_pack(&rest, fault, "{}"));
    if (request->fields != NULL)
        TRY(doc_merge(rest, (json_t *)request->fields, fault));
    buffer_printf(&message->url, "%s" API_ROOT, buffer_text(&api->url));
    TRY(api_append_path(&message->url, request->path, rest, fault));
    if (text_equal(request->method, "GET")) {
        api_append_query(&message->url, rest);
        return buffer_check(&message->url, fault);
    }
    TRY(jcs_write_line(&message->body, rest, fault));
    if (request->attachments == NULL || request->attachments->count == 0)
        return STATUS_OK;
    return add_parts(message, request->attachments, fault);
}

static status_t status_of(long http_status, const char *code)
{
    if (http_status == 422 || text_equal(code, "ledger.damaged"))
        return STATUS_NO;
    return http_status >= 400 && http_status < 500 && http_status != 408 && http_status != 429
               ? STATUS_BAD_INPUT
               : STATUS_FAILED;
}

/* Anything else than the server's own kind of error is from a proxy, or from another service. */
static status_t refusal(const http_response_t *response, const api_t *api, fault_t *fault)
{
    static _Thread_local char code[64];
    json_auto_t *reply = NULL;

    if (doc_parse(&reply, buffer_span(&response->body), fault) != STATUS_OK ||
        doc_text(reply, "error.code") == NULL || doc_text(reply, "error.message") == NULL)
        return fault_failed(fault, "%s: HTTP %ld, not from a relevi-server; check the URL%s",
                            buffer_text(&api->url), response->status,
                            response->status == 413 ? " and the proxy's limit on size" : "");
    snprintf(code, sizeof(code), "%s", doc_text(reply, "error.code"));
    fault_set(fault, status_of(response->status, code), code, "%s",
              doc_text(reply, "error.message"));
    return fault_status(fault);
}

static status_t send_request(http_response_t *response, const api_t *api,
                             const api_request_t *request, http_request_t http, fault_t *fault)
{
    SCOPED(message_free) message_t message = {.body.secret = true};

    TRY(compose(&message, api, request, fault));
    span_t body = buffer_span(&message.body);
    bool is_plain_post = body.size > 0 && message.parts.size == 0;
    const http_header_t headers[] = {{"Authorization", buffer_text(&api->authorization)},
                                     {"Content-Type", is_plain_post ? JSON_TYPE : NULL},
                                     {0}};
    http.url = buffer_text(&message.url);
    http.ca_file = api->ca_file;
    http.headers = headers;
    http.body = is_plain_post ? &body : NULL;
    http.parts = BUFFER_ITEMS(&message.parts, http_part_t);
    http.timeout_ms = api->timeout_ms;
    http.retries = api->retries;
    http.is_unrepeatable = body.size > 0 && !request->is_repeatable;
    TRY_AT(http_send(response, &http, fault), fault, "%s", buffer_text(&api->url));
    return response->status / 100 == 2 ? STATUS_OK : refusal(response, api, fault);
}

static status_t fetch_json(json_t **reply, http_response_t *response, const api_t *api,
                           const api_request_t *request, fault_t *fault)
{
    TRY(send_request(response, api, request, (http_request_t){.limit = LIMIT_DOCUMENT_BYTES},
                     fault));
    if (doc_parse(reply, buffer_span(&response->body), fault) != STATUS_OK)
        return fault_failed(fault, "%s: the reply is not from a relevi-server; check the URL",
                            buffer_text(&api->url));
    return STATUS_OK;
}

status_t api_call(json_t **reply, const api_t *api, const api_request_t *request, fault_t *fault)
{
    SCOPED(http_response_free) http_response_t response = {0};

    return fetch_json(reply, &response, api, request, fault);
}

/* Only the cursor is taken from the link, so a reply cannot send the token elsewhere. */
status_t api_page(json_t **items, buffer_t *cursor, const api_t *api, const api_request_t *request,
                  fault_t *fault)
{
    SCOPED(http_response_free) http_response_t response = {0};

    TRY(fetch_json(items, &response, api, request, fault));
    if (!json_is_array(*items))
        return fault_failed(fault, "%s: the reply is not a list", buffer_text(&api->url));
    const char *link = http_header(&response, "Link", 0);
    const char *next = link != NULL ? strstr(link, CURSOR_PARAMETER) : NULL;
    buffer_truncate(cursor, 0);
    if (next != NULL) {
        next += strlen(CURSOR_PARAMETER);
        buffer_append(cursor, next, strcspn(next, "&>"));
    }
    return buffer_check(cursor, fault);
}

status_t api_download(int fd, size_t limit, const api_t *api, const api_request_t *request,
                      fault_t *fault)
{
    SCOPED(http_response_free) http_response_t response = {0};

    return send_request(&response, api, request, (http_request_t){.limit = limit, .into = &fd},
                        fault);
}
