#include "tests/fuzz/support/script.h"

#include "common/base/text.h"
#include "common/crypto/digest.h"
#include "common/json/jcs.h"
#include "tests/fuzz/support/fuzz.h"

enum {
    MOST_MARKS = 32 /* in one reply, with the bodies that it names */
};

typedef struct {
    const http_request_t *request;
    size_t marks;
} filling_t;

static span_t remaining;
static witness_t watching;

void script_start(span_t replies, witness_t witness)
{
    remaining = replies;
    watching = witness;
}

const char *script_header(const http_request_t *request, const char *name)
{
    for (const http_header_t *header = request->headers; header && header->name; header++)
        if (text_equal(header->name, name) && header->value != NULL)
            return header->value;
    return "";
}

static void append_body(buffer_t *out, span_t *replies, filling_t *filling);

static void append_digest(buffer_t *out, span_t replies, int distance, filling_t *filling)
{
    SCOPED(buffer_free) buffer_t body = {0};
    digest_t hash;

    for (int lines = 2 * distance - 1; lines > 0; lines--)
        fuzz_take(&replies, "\n");
    append_body(&body, &replies, filling);
    REQUIRE_OK(digest_of(&hash, buffer_span(&body), fault));
    buffer_append_text(out, digest_format(&hash).text);
}

static void append_sequence(buffer_t *out, const http_request_t *request)
{
    json_auto_t *sent = NULL;
    fault_t ignored;

    if (request->body != NULL && doc_parse(&sent, *request->body, &ignored) == STATUS_OK &&
        doc_has(sent, "sequence"))
        REQUIRE_OK(jcs_write(out, doc_get(sent, "sequence"), fault));
}

static void append_body(buffer_t *out, span_t *replies, filling_t *filling)
{
    span_t line = fuzz_take(replies, "\n");

    for (size_t i = 0; i < line.size; i++) {
        int digit = line.data[i] == '@' && i + 1 < line.size ? line.data[i + 1] - '0' : -1;

        if (digit < 0 || digit > 9 || filling->marks++ >= MOST_MARKS) {
            buffer_append_char(out, line.data[i]);
            continue;
        }
        if (digit == 0)
            append_sequence(out, filling->request);
        else
            append_digest(out, *replies, digit, filling);
        i++;
    }
}

/* libcurl lets no NUL through, and gives an address only for a 3xx. */
static void take_head(http_response_t *response, span_t line)
{
    SCOPED(memory_free) char *text = strndup(line.data, line.size);
    span_t head = span_of(text);

    response->status = 100 + (long)((strtoul(text, NULL, 10) + 800) % 900);
    for (fuzz_take(&head, "\t"); head.size > 0;) {
        span_t value = fuzz_take(&head, "\t");
        span_t name = fuzz_take(&value, ": ");

        buffer_printf(&response->headers, "%.*s%c%.*s%c", (int)name.size, name.data, 0,
                      (int)value.size, value.data, 0);
    }
    if (response->status / 100 == 3 && http_header(response, "Location", 0) != NULL)
        buffer_append_text(&response->redirect, http_header(response, "Location", 0));
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's name for it. */
status_t __wrap_http_send(http_response_t *response, const http_request_t *request,
                          fault_t *trouble);

status_t __wrap_http_send(http_response_t *response, const http_request_t *request,
                          fault_t *trouble)
{
    http_response_free(response);
    if (remaining.size > 0) {
        take_head(response, fuzz_take(&remaining, "\n"));
        append_body(&response->body, &remaining, &(filling_t){request});
    }
    watching(request, response);
    return response->status != 0 ? STATUS_OK : fault_failed(trouble, "no reply");
}
/* NOLINTEND(bugprone-reserved-identifier) */
