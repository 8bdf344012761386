/* From a path to its route. */
#include "agent/server/route.h"

#include <microhttpd.h>

#include "common/base/text.h"

status_t router_decode(json_t **text, span_t encoded, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t copy = {0};

    buffer_append_span(&copy, encoded);
    TRY(buffer_check(&copy, fault));
    size_t size = encoded.size > 0 ? MHD_http_unescape(copy.data) : 0;
    if (size != strlen(buffer_text(&copy)) ||
        text_valid_length(span_of(buffer_text(&copy))) != size)
        return fault_input(fault, "the URL is not percent-encoded UTF-8 text");
    return doc_pack(text, fault, "s", buffer_text(&copy));
}

/* NULL if the path is not even under the right root. */
static const char *relative_path(const route_t *route, const char *path)
{
    if (route->call->path[0] == '/')
        return path;
    return span_starts_with(span_of(path), span_of(API_ROOT)) ? path + strlen(API_ROOT) : NULL;
}

static bool matches(const route_t *route, const char *path)
{
    const char *pattern = route->call->path;

    for (path = relative_path(route, path); path != NULL && *pattern != '\0';) {
        size_t size = strcspn(path, "/");

        if (*pattern == '{' && size > 0) {
            pattern += strcspn(pattern, "/");
            path += size;
        } else if (*pattern++ != *path++) {
            return false;
        }
    }
    return path != NULL && *path == '\0';
}

static status_t take_names(exchange_t *exchange, fault_t *fault)
{
    const char *path = relative_path(exchange->route, exchange->path);

    for (const char *pattern = exchange->route->call->path; path != NULL && *pattern != '\0';) {
        size_t name_size = strcspn(pattern, "/");
        size_t size = strcspn(path, "/");
        json_t *value = NULL;

        if (*pattern == '{') {
            TRY(router_decode(&value, (span_t){path, size}, fault));
            if (json_object_setn_new(exchange->request.fields, pattern + 1, name_size - 2, value))
                return fault_memory(fault);
        }
        pattern += name_size + (pattern[name_size] == '/');
        path += size + (path[size] == '/');
    }
    return STATUS_OK;
}

status_t router_find(exchange_t *exchange, const char *method, fault_t *fault)
{
    bool has_path = false;

    for (const route_t *const *table = route_tables; *table != NULL; table++) {
        for (const route_t *route = *table; route->call != NULL; route++) {
            if (!matches(route, exchange->path))
                continue;
            has_path = true;
            if (!text_equal(route->call->method, text_equal(method, "HEAD") ? "GET" : method))
                continue;
            exchange->route = route;
            return take_names(exchange, fault);
        }
    }
    if (has_path)
        return fault_refuse(fault, CODE_METHOD, "this route does not take that method");
    return fault_missing(fault, "this server has no such route; see " API_ROOT "openapi.json");
}

void router_append_methods(buffer_t *out, const char *path)
{
    for (const route_t *const *table = route_tables; *table != NULL; table++)
        for (const route_t *route = *table; route->call != NULL; route++)
            if (matches(route, path) && strstr(buffer_text(out), route->call->method) == NULL)
                buffer_printf(out, "%s%s", out->size > 0 ? ", " : "", route->call->method);
}
