/* A file that is given as --request, or as the agent's settings. */
#include "agent/host/settings.h"
#include "agent/signer/collect/request_file.h"
#include "common/json/jcs.h"
#include "common/json/outline.h"
#include "tests/fuzz/support/fuzz.h"

/* One option of each kind. */
static const option_t options[] = {
    {"release", "NAME"},
    {"target", "NAME", NULL, OPTION_REPEATED},
    {"requester", "'NAME <EMAIL>'"},
    {"approver", "'NAME <EMAIL>'", NULL, OPTION_REPEATED},
    {"rejected-by", "'NAME <EMAIL>'", NULL, OPTION_REPEATED},
    {"image", "NAME=REF", NULL, OPTION_REPEATED},
    {"exclude", "NAME=GLOB", NULL, OPTION_REPEATED},
    {"no-ci"},
    {0},
};

/* NULL if it is refused. */
typedef json_t *(*reader_t)(span_t bytes);

static json_t *read_request(span_t bytes)
{
    json_t *inputs = NULL;

    return ACCEPTED(request_file_read(&inputs, fuzz_file(bytes), options, fault)) ? inputs : NULL;
}

static json_t *read_settings(span_t bytes)
{
    json_auto_t *settings = NULL;

    if (!ACCEPTED(settings_read(&settings, fuzz_file(bytes), fault)))
        return NULL;
    REQUIRE(json_array_size(doc_get(settings, "applications")) > 0);
    DOC_EACH (application, doc_get(settings, "applications"))
        REQUIRE(doc_text_or(application, "sticker", "")[0] == '/');
    return TAKE(settings);
}

static void require_same(reader_t reader, const json_t *expected, const buffer_t *bytes)
{
    json_auto_t *again = reader(buffer_span(bytes));

    REQUIRE(doc_equal(again, expected));
}

/* No key is dropped, and the same values as JSON are the same request. */
static void require_same_as_json(const json_t *inputs, span_t text)
{
    SCOPED(outline_free) outline_t outline = {0};
    SCOPED(buffer_free) buffer_t json = {0};

    if (!ACCEPTED(outline_parse(&outline, text, fault)))
        return;
    REQUIRE(json_object_size(outline.root) == json_object_size(inputs));
    REQUIRE_OK(jcs_write_indented(&json, outline.root, fault));
    require_same(read_request, inputs, &json);
}

FUZZ_TARGET(input)
{
    SCOPED(buffer_free) buffer_t saved = {0};
    json_auto_t *inputs = read_request(input);
    json_auto_t *settings = read_settings(input);

    if (!fuzz_is_plain_text(input))
        return;
    fuzz_append_as_windows(&saved, input);
    if (settings != NULL)
        require_same(read_settings, settings, &saved);
    if (inputs != NULL) {
        require_same(read_request, inputs, &saved);
        require_same_as_json(inputs, input);
    }
}
