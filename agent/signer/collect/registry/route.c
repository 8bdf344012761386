#include "agent/signer/collect/registry/route.h"

#include "agent/net/libcurl.h"
#include "agent/signer/collect/registry/client.h"
#include "common/base/limits.h"

enum {
    MOST_REDIRECTS = 5,
    RETRIES = 2
};

bool route_is_allowed(const char *url, const char *registry)
{
    return strncasecmp(url, "https://", 8) == 0 ||
           (strncasecmp(url, "http://", 7) == 0 && http_is_loopback(url) &&
            http_is_loopback(registry));
}

static bool append_origin(buffer_t *out, const char *url)
{
    static const CURLUPart parts[] = {CURLUPART_SCHEME, CURLUPART_HOST, CURLUPART_PORT};
    CURLU *parsed = curl_url();
    bool valid = parsed != NULL && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK;

    for (size_t i = 0; valid && i < COUNT_OF(parts); i++) {
        char *part = NULL;

        valid = curl_url_get(parsed, parts[i], &part, CURLU_DEFAULT_PORT) == CURLUE_OK;
        buffer_printf(out, "%s ", valid ? part : "");
        curl_free(part);
    }
    curl_url_cleanup(parsed);
    return valid && !out->failed;
}

bool route_same_origin(const char *a, const char *b)
{
    SCOPED(buffer_free) buffer_t first = {0};
    SCOPED(buffer_free) buffer_t second = {0};

    return append_origin(&first, a) && append_origin(&second, b) &&
           strcasecmp(buffer_text(&first), buffer_text(&second)) == 0;
}

static status_t send_once(http_response_t *response, const route_t *route, const char *url,
                          bool at_origin, fault_t *fault)
{
    const span_t *form = at_origin ? route->form : NULL;
    http_header_t headers[] = {
        {"Accept", route->accept},
        {"Authorization", at_origin ? route->authorization : NULL},
        {0},
    };

    if (!route_is_allowed(url, route->registry))
        return fault_failed(fault, "the registry points to an address without HTTPS");
    TRY(http_send(response,
                  &(http_request_t){.url = url,
                                    .ca_file = route->ca_file,
                                    .headers = headers,
                                    .body = form,
                                    .limit = 4 * MIB,
                                    .retries = RETRIES},
                  fault));
    if (!at_origin && response->status == HTTP_UNAUTHORIZED)
        return fault_failed(fault, "the registry redirects to another host that wants a login; "
                                   "name the image by that host");
    return STATUS_OK;
}

/* Once a request has left its origin, a stranger chooses the path: credentials stay off for good.
 */
status_t route_send(http_response_t *response, const route_t *route, fault_t *fault)
{
    bool at_origin = true;

    TRY(send_once(response, route, route->url, at_origin, fault));
    for (int count = 0; response->redirect.size > 0; count++) {
        SCOPED(buffer_free) buffer_t next = response->redirect;

        response->redirect = (buffer_t){0};
        if (count == MOST_REDIRECTS)
            return fault_failed(fault, "more than the limit of %d redirects", MOST_REDIRECTS);
        at_origin = at_origin && route_same_origin(next.data, route->url);
        TRY(send_once(response, route, next.data, at_origin, fault));
    }
    return STATUS_OK;
}
