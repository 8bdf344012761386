/* The client's side of a relevi-server's API, for pipelines and hosts alike. */
#ifndef RELEVI_NET_API_H
#define RELEVI_NET_API_H

#include "common/crypto/digest_map.h"
#include "common/json/doc.h"

#define API_ROOT "/api/v1/"
#define API_REQUEST_PART "request"
#define CODE_NOT_FOUND "not_found"

/* Only `url` is required. What is left zero comes from the environment, or has a default. */
typedef struct {
    const char *url;
    const char *token_file; /* $RELEVI_TOKEN, or the file $RELEVI_TOKEN_FILE */
    const char *ca_file;    /* $RELEVI_CA_FILE, or the system's roots */
    bool allow_plain_http;  /* $RELEVI_ALLOW_PLAIN_HTTP=1 */
} api_settings_t;

/* Starts as {0}. The last two may be changed once it is open. */
typedef struct {
    buffer_t url;
    buffer_t authorization;
    const char *ca_file;
    unsigned retries;   /* $RELEVI_RETRIES, or 6, which wait 16 s in all */
    int64_t timeout_ms; /* for each attempt; 30 minutes */
} api_t;

bool api_is_url(const char *location);
/* Connects to nothing yet. */
MUST_CHECK status_t api_open(api_t *api, const api_settings_t *settings, fault_t *fault);
void api_free(api_t *api);

typedef struct {
    /* `path` is under API_ROOT. Each {name} in it is taken from `fields`, which may be NULL. */
    const char *method;
    const char *path;
    const json_t *fields;            /* the rest are a GET's query, or a POST's body */
    const digest_map_t *attachments; /* hash -> buffer_t; may be NULL */
    bool is_repeatable;              /* a POST that may be sent again when no reply came */
} api_request_t;

/*
 * A refusal is the fault that the server had: STATUS_NO with its code, STATUS_BAD_INPUT (also for a
 * token that is refused, and with CODE_NOT_FOUND for a 404) or STATUS_FAILED. A code lasts until
 * this thread's next request.
 */
MUST_CHECK status_t api_call(json_t **reply, const api_t *api, const api_request_t *request,
                             fault_t *fault);
/* One page of a list. `cursor` becomes the next page's, or empty after the last. */
MUST_CHECK status_t api_page(json_t **items, buffer_t *cursor, const api_t *api,
                             const api_request_t *request, fault_t *fault);
/* Writes a reply of at most `limit` bytes to `fd`, an empty file. */
MUST_CHECK status_t api_download(int fd, size_t limit, const api_t *api,
                                 const api_request_t *request, fault_t *fault);

/* api_url.c: appends ?a=b&c=d for the members of `query` that are text. */
void api_append_query(buffer_t *out, const json_t *query);
/* Appends `path` with its {names} filled in, and removes those members from `fields`. */
MUST_CHECK status_t api_append_path(buffer_t *out, const char *path, json_t *fields,
                                    fault_t *fault);

#endif
