/*
 * Takes the place of http_send(), so that a client reads the fuzzer's bytes and no socket is
 * opened. A reply is two lines: its status and headers, with tabs between them, and then its body.
 * In a body, "@1" to "@9" stand for the digest of the body so many replies on, and "@0" for the
 * request's "sequence".
 */
#ifndef RELEVI_TESTS_FUZZ_SCRIPT_H
#define RELEVI_TESTS_FUZZ_SCRIPT_H

#include "agent/net/http.h"

/* Sees each request with its reply, whose status is 0 once the script has run out. */
typedef void (*witness_t)(const http_request_t *request, const http_response_t *reply);

/* `replies` must last while they are asked for. */
void script_start(span_t replies, witness_t witness);
/* The value of a request's header, or "". */
const char *script_header(const http_request_t *request, const char *name);

#endif
