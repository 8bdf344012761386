/*
 * Requests to the server, two lines each: "ROLE METHOD PATH?QUERY" and the body. A body that starts
 * with "--" is a form, with "|" for its line ends. "$" in a path is the ID of the latest job.
 */
#include "agent/net/api.h"
#include "common/base/text.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"
#include "tests/fuzz/support/served.h"

FUZZ_MUTATE_JSON_LINES

enum {
    MOST_REQUESTS = 4
};

#define RELEASE "\"release\":\"r1\",\"environment\":\"prod\""

/* The ledger that every input starts from. */
static const char prelude[] =
    "owner POST tokens\n{\"name\":\"pipeline\",\"role\":\"pipeline\",\"override\":true}\n"
    "owner POST "
    "tokens\n{\"name\":\"staging\",\"role\":\"pipeline\",\"environments\":[\"staging\"]}\n"
    "owner POST tokens\n{\"name\":\"host\",\"role\":\"host\",\"target\":\"h\"}\n"
    "owner POST tokens\n{\"name\":\"viewer\",\"role\":\"viewer\"}\n"
    "pipeline POST decisions\n{" RELEASE ",\"targets\":[{\"name\":\"h\",\"type\":\"host\"}],"
    "\"requester\":{\"name\":\"Pipeline\"},\"components\":[{\"name\":\"a\",\"semver\":null,"
    "\"imageRepository\":null,\"kind\":\"git\",\"digest\":"
    "\"git:1111111111111111111111111111111111111111\"}]}\n"
    "pipeline POST deployments\n{" RELEASE "}\n";

static json_t *tokens; /* by name */

/* Starts as {0}. */
typedef struct {
    unsigned long status;
    json_t *body; /* NULL unless it is JSON */
} answer_t;

static void answer_free(answer_t *answer)
{
    json_decrefp(&answer->body);
}

/* HTTP's own syntax is libmicrohttpd's to read, so what would break it is encoded. */
static void append_target(buffer_t *out, span_t path, const char *id)
{
    buffer_append_text(out, span_starts_with(path, span_of("/")) ? "" : API_ROOT);
    for (size_t i = 0; i < path.size && i < 1024; i++) {
        unsigned char byte = (unsigned char)path.data[i];

        if (byte == '$')
            buffer_append_text(out, id);
        else
            buffer_printf(out, byte > ' ' ? "%c" : "%%%02X", byte);
    }
}

static void append_body(buffer_t *out, span_t body)
{
    SCOPED(buffer_free) buffer_t sent = {0};
    bool is_form = span_starts_with(body, span_of("--"));

    while (is_form && fuzz_contains(body, "|")) {
        buffer_append_span(&sent, fuzz_take(&body, "|"));
        buffer_append_text(&sent, "\r\n");
    }
    buffer_append_span(&sent, body);
    buffer_printf(out, "Content-Type: %s\r\nContent-Length: %zu\r\n\r\n",
                  is_form ? "multipart/form-data; boundary=cut" : "application/json", sent.size);
    buffer_append_span(out, buffer_span(&sent));
}

static void ask(answer_t *answer, span_t head, span_t body, const char *id)
{
    SCOPED(buffer_free) buffer_t request = {0};
    SCOPED(buffer_free) buffer_t reply = {0};
    span_t role = fuzz_take(&head, " ");
    const char *token = doc_as_text(json_object_getn(tokens, role.data, role.size));

    buffer_append_text(&request, fuzz_contains(fuzz_take(&head, " "), "POST") ? "POST " : "GET ");
    append_target(&request, head, id);
    buffer_printf(&request, " HTTP/1.0\r\nAuthorization: Bearer %s\r\n", token ? token : "rlv_0");
    append_body(&request, body);
    served_exchange(&reply, buffer_span(&request));
    span_t rest = buffer_span(&reply);
    fuzz_take(&rest, " ");
    answer->status = strtoul(rest.data, NULL, 10);
    fuzz_take(&rest, "\r\n\r\n");
    REQUIRE(token == NULL || !fuzz_contains(buffer_span(&reply), token));
    if (doc_parse(&answer->body, rest, fault) == STATUS_OK)
        fault_set(fault, STATUS_NO, NULL, "the reply is %lu %s", answer->status, rest.data);
}

static void set_up(void)
{
    SCOPED(buffer_free) buffer_t owner = {0};

    served_start(&owner);
    tokens = json_pack("{ss}", "owner", owner.data);
    for (span_t script = span_of(prelude); script.size > 0;) {
        SCOPED(answer_free) answer_t answer = {0};
        span_t head = fuzz_take(&script, "\n");

        ask(&answer, head, fuzz_take(&script, "\n"), "");
        REQUIRE(answer.status / 100 == 2);
        if (doc_has(answer.body, "token"))
            json_object_set(tokens, doc_text(answer.body, "name"), doc_get(answer.body, "token"));
    }
    served_save();
}

static void require_fitting(const answer_t *answer, span_t head, span_t body)
{
    span_t role = fuzz_take(&head, " ");
    bool needs_helper = fuzz_contains(head, "df") || fuzz_contains(body, "pdf");
    bool is_public = fuzz_contains(head, " /") || fuzz_contains(head, "openapi.json");

    REQUIRE(answer->status >= 200 && (answer->status < 500 || needs_helper));
    if (answer->status >= 400) {
        REQUIRE(doc_text(answer->body, "error.code") != NULL &&
                json_string_length(doc_get(answer->body, "error.message")) > 0);
        return;
    }
    REQUIRE(is_public || json_object_getn(tokens, role.data, role.size) != NULL);
    if (doc_has(answer->body, "record") && answer->status == 201)
        REQUIRE(!span_equal(role, span_of("viewer")) &&
                (!span_equal(role, span_of("staging")) ||
                 doc_text_is(answer->body, "record.content.environment.name", "staging") ||
                 doc_text_is(answer->body, "record.packetType", "replay")));
}

/* A request may have revoked the owner's token, or the key that signed it. */
static void require_ledger_verifies(void)
{
    SCOPED(answer_free) answer_t answer = {0};

    ask(&answer, span_of("owner GET ledger/verify"), span_of(""), "");
    REQUIRE(answer.status == 401 || json_is_true(doc_get(answer.body, "valid")));
}

FUZZ_TARGET(input)
{
    json_auto_t *id = json_string("2");
    bool has_written = false;

    if (tokens == NULL)
        set_up();
    for (size_t count = 0; count < MOST_REQUESTS && input.size > 0; count++) {
        SCOPED(answer_free) answer_t answer = {0};
        span_t head = fuzz_take(&input, "\n");
        span_t body = fuzz_take(&input, "\n");

        ask(&answer, head, body, json_string_value(id));
        require_fitting(&answer, head, body);
        has_written |= answer.status < 400 && fuzz_contains(head, "POST");
        if (answer.status == 202)
            json_string_set(id, doc_text_or(answer.body, "reportId", doc_text(answer.body, "id")));
    }
    if (has_written) {
        require_ledger_verifies();
        served_restore();
    }
}
