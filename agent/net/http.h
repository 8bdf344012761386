/* One HTTP exchange, through libcurl. TLS is always verified, and no redirect is followed. */
#ifndef RELEVI_NET_HTTP_H
#define RELEVI_NET_HTTP_H

#include <stdint.h>

#include "common/base/buffer.h"

typedef struct {
    const char *name;
    const char *value; /* NULL leaves the header out */
} http_header_t;

typedef struct {
    const char *name;
    span_t bytes;
} http_part_t;

/* Members left zero have a default. */
typedef struct {
    const char *url;
    const char *unix_socket;      /* connect here, whatever the URL's host */
    const char *ca_file;          /* in place of the system's roots */
    const http_header_t *headers; /* ends with a NULL name */
    const span_t *body;           /* makes it a POST */
    const http_part_t *parts;     /* or these, as multipart/form-data; ends with a NULL name */
    const int *into;              /* an empty file, which takes a 2xx response's body */
    int64_t timeout_ms;           /* for each attempt; 30 s */
    size_t limit;                 /* of the response's body; 16 MiB */
    /* Further attempts, after 0.25 s, 0.5 s, 1 s..., when it fails in a way that may pass. */
    unsigned retries;
    /* Which statuses those are; 429, 502, 503 and 504. */
    bool (*is_transient)(long status);
    bool is_unrepeatable; /* try again only if it cannot have arrived */
} http_request_t;

/* Starts as {0}. It may hold a token, so it is wiped when freed. */
typedef struct {
    long status;
    buffer_t body;
    buffer_t headers;
    buffer_t redirect; /* the absolute URL that a 3xx points to */
} http_response_t;

/* Any response is STATUS_OK: look at its status. Messages name neither the URL nor a header. */
MUST_CHECK status_t http_send(http_response_t *response, const http_request_t *request,
                              fault_t *fault);
/* The value at `index` among the headers with this name, or NULL. */
const char *http_header(const http_response_t *response, const char *name, size_t index);
void http_response_free(http_response_t *response);

/* Whether the URL's host is "localhost" or a loopback address. */
bool http_is_loopback(const char *url);

#endif
