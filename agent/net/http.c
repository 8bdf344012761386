#include "agent/net/http.h"

#include <arpa/inet.h>
#include <time.h>

#include "agent/net/libcurl.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/version.h"

enum {
    DEFAULT_TIMEOUT_MS = 30000,
    CONNECT_TIMEOUT_MS = 10000,
    FIRST_PAUSE_MS = 250
};

typedef struct {
    CURL *curl;
    struct curl_slist *headers;
    curl_mime *form;
    http_response_t *response;
    const int *into;
    size_t limit;
    size_t received;
    bool too_large;
    fault_t unwritten;
    char error[CURL_ERROR_SIZE];
} exchange_t;

static size_t keep_body(char *data, size_t size, size_t count, void *context)
{
    exchange_t *exchange = context;
    buffer_t *body = &exchange->response->body;
    span_t piece = {data, size * count};
    long status = 0;

    curl_easy_getinfo(exchange->curl, CURLINFO_RESPONSE_CODE, &status);
    bool to_file = exchange->into != NULL && status / 100 == 2;
    exchange->received += piece.size;
    exchange->too_large = exchange->received > exchange->limit ||
                          (!to_file && exchange->received > LIMIT_DOCUMENT_BYTES);
    if (exchange->too_large)
        return 0;
    if (to_file)
        return file_write_descriptor(*exchange->into, piece, &exchange->unwritten) == STATUS_OK
                   ? piece.size
                   : 0;
    buffer_append_span(body, piece);
    return body->failed ? 0 : piece.size;
}

/* Headers are kept as "name\0value\0", one after another. */
static status_t keep_details(exchange_t *exchange, fault_t *fault)
{
    http_response_t *response = exchange->response;
    struct curl_header *header = NULL;
    const char *redirect = NULL;

    curl_easy_getinfo(exchange->curl, CURLINFO_RESPONSE_CODE, &response->status);
    curl_easy_getinfo(exchange->curl, CURLINFO_REDIRECT_URL, &redirect);
    if (redirect != NULL)
        buffer_append_text(&response->redirect, redirect);
    while ((header = curl_easy_nextheader(exchange->curl, CURLH_HEADER, -1, header)) != NULL)
        buffer_printf(&response->headers, "%s%c%s%c", header->name, 0, header->value, 0);
    TRY(buffer_check(&response->redirect, fault));
    return buffer_check(&response->headers, fault);
}

static status_t add_header(exchange_t *exchange, const http_header_t *header, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {.secret = true};

    if (header->value == NULL)
        return STATUS_OK;
    if (strpbrk(header->value, "\r\n") != NULL)
        return fault_input(fault, "the value for the %s header has a line break", header->name);
    buffer_printf(&line, "%s: %s", header->name, header->value);
    struct curl_slist *longer =
        line.failed ? NULL : curl_slist_append(exchange->headers, line.data);
    if (longer == NULL)
        return fault_memory(fault);
    exchange->headers = longer;
    return STATUS_OK;
}

static status_t add_parts(exchange_t *exchange, const http_part_t *parts, fault_t *fault)
{
    if ((exchange->form = curl_mime_init(exchange->curl)) == NULL)
        return fault_memory(fault);
    for (; parts->name != NULL; parts++) {
        curl_mimepart *part = curl_mime_addpart(exchange->form);

        if (part == NULL || curl_mime_name(part, parts->name) != CURLE_OK ||
            curl_mime_data(part, parts->bytes.data, parts->bytes.size) != CURLE_OK)
            return fault_memory(fault);
    }
    curl_easy_setopt(exchange->curl, CURLOPT_MIMEPOST, exchange->form);
    return STATUS_OK;
}

/* libcurl reads no UTF-16. The text outranks the file, where the TLS library takes text at all. */
static bool set_roots(CURL *curl, const char *ca_file)
{
    SCOPED(buffer_free) buffer_t text = {0};
    fault_t ignored;

    if (file_read_text(&text, ca_file, LIMIT_SETTINGS_BYTES, &ignored) == STATUS_OK &&
        strstr(buffer_text(&text), "-----BEGIN") != NULL) {
        struct curl_blob roots = {text.data, text.size, CURL_BLOB_COPY};

        curl_easy_setopt(curl, CURLOPT_CAINFO_BLOB, &roots);
    }
    return curl_easy_setopt(curl, CURLOPT_CAINFO, ca_file) == CURLE_OK &&
           curl_easy_setopt(curl, CURLOPT_CAPATH, NULL) == CURLE_OK;
}

static bool set_route(CURL *curl, const http_request_t *request)
{
    bool local = request->unix_socket != NULL || http_is_loopback(request->url);

    return curl_easy_setopt(curl, CURLOPT_URL, request->url) == CURLE_OK &&
           curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https") == CURLE_OK &&
           curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, request->unix_socket) == CURLE_OK &&
           (!local || curl_easy_setopt(curl, CURLOPT_PROXY, "") == CURLE_OK) &&
           (request->ca_file == NULL || set_roots(curl, request->ca_file));
}

static status_t prepare(exchange_t *exchange, const http_request_t *request, fault_t *fault)
{
    long timeout_ms = request->timeout_ms > 0 ? (long)request->timeout_ms : DEFAULT_TIMEOUT_MS;
    CURL *curl = exchange->curl = curl_easy_init();

    for (const http_header_t *header = request->headers; header && header->name; header++)
        TRY(add_header(exchange, header, fault));
    if (curl == NULL || !set_route(curl, request))
        return fault_failed(fault, "libcurl could not set up a request");
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, exchange->headers);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, RELEVI_GENERATOR);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L); /* to notice a machine that is gone */
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, timeout_ms);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, exchange->error);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, keep_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, exchange);
    if (request->body != NULL) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body->size);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body->data);
    }
    return request->parts != NULL ? add_parts(exchange, request->parts, fault) : STATUS_OK;
}

static void exchange_free(exchange_t *exchange)
{
    curl_easy_cleanup(exchange->curl);
    curl_mime_free(exchange->form);
    for (struct curl_slist *header = exchange->headers; header != NULL; header = header->next)
        explicit_bzero(header->data, strlen(header->data));
    curl_slist_free_all(exchange->headers);
}

static bool may_pass(CURLcode result, const http_request_t *request, long status)
{
    if (result == CURLE_COULDNT_CONNECT || request->is_unrepeatable)
        return result == CURLE_COULDNT_CONNECT;
    if (result != CURLE_OK)
        return result == CURLE_SSL_CONNECT_ERROR || result == CURLE_HTTP2_STREAM ||
               result == CURLE_OPERATION_TIMEDOUT || result == CURLE_GOT_NOTHING ||
               result == CURLE_SEND_ERROR || result == CURLE_RECV_ERROR ||
               result == CURLE_PARTIAL_FILE;
    if (request->is_transient != NULL)
        return request->is_transient(status);
    return status == 429 || (status >= 502 && status <= 504);
}

static void pause_before(unsigned retry)
{
    long ms = (long)FIRST_PAUSE_MS << (retry < 5 ? retry : 5);

    nanosleep(&(struct timespec){ms / 1000, ms % 1000 * 1000000}, NULL);
}

/* What an earlier attempt received must not stay in front of the next one's reply. */
static status_t start_attempt(exchange_t *exchange, fault_t *fault)
{
    const int *fd = exchange->into;

    http_response_free(exchange->response);
    exchange->received = 0;
    if (fd != NULL && (ftruncate(*fd, 0) != 0 || lseek(*fd, 0, SEEK_SET) != 0))
        return fault_errno(fault, STATUS_FAILED, "cannot use a temporary file");
    return STATUS_OK;
}

status_t http_send(http_response_t *response, const http_request_t *request, fault_t *fault)
{
    SCOPED(exchange_free)
    exchange_t exchange = {.response = response,
                           .into = request->into,
                           .limit = request->limit ? request->limit : 16 * MIB};
    CURLcode result;

    TRY(prepare(&exchange, request, fault));
    for (unsigned retry = 0;; retry++) {
        TRY(start_attempt(&exchange, fault));
        result = curl_easy_perform(exchange.curl);
        TRY(keep_details(&exchange, fault));
        if (retry == request->retries || !may_pass(result, request, response->status))
            break;
        pause_before(retry);
    }
    if (exchange.unwritten.status != STATUS_OK)
        return fault_failed(fault, "cannot keep the reply: %s", exchange.unwritten.message);
    if (exchange.too_large)
        return fault_failed(fault, "the reply passes the limit of %zu bytes", exchange.limit);
    if (result != CURLE_OK)
        return fault_failed(
            fault, "%s", exchange.error[0] != '\0' ? exchange.error : curl_easy_strerror(result));
    return STATUS_OK;
}

const char *http_header(const http_response_t *response, const char *name, size_t index)
{
    const char *at = buffer_text(&response->headers);

    for (const char *end = at + response->headers.size; at < end;) {
        const char *value = at + strlen(at) + 1;

        if (strcasecmp(at, name) == 0 && index-- == 0)
            return value;
        at = value + strlen(value) + 1;
    }
    return NULL;
}

void http_response_free(http_response_t *response)
{
    buffer_free(&response->body);
    buffer_free(&response->headers);
    buffer_free(&response->redirect);
    *response = (http_response_t){.body.secret = true};
}

bool http_is_loopback(const char *url)
{
    CURLU *parsed = curl_url();
    char *host = NULL;
    struct in_addr address;

    if (parsed != NULL && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK)
        curl_url_get(parsed, CURLUPART_HOST, &host, 0);
    bool loopback =
        host != NULL && (strcasecmp(host, "localhost") == 0 || text_equal(host, "[::1]") ||
                         (inet_pton(AF_INET, host, &address) == 1 &&
                          ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET));
    curl_free(host);
    curl_url_cleanup(parsed);
    return loopback;
}
