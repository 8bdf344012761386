/* JSON: the short cuts against jansson and against a plain writer, and the canonical form. */
#include "common/json/jcs.h"
#include "common/json/quick.h"
#include "tests/fuzz/support/fuzz.h"

#define DUMP_FLAGS (JSON_ENCODE_ANY | JSON_COMPACT)

/* jansson's own text shows the members' order and the sign of zero, which json_equal() does not. */
static void require_identical(const json_t *a, const json_t *b)
{
    SCOPED(memory_free) char *a_text = json_dumps(a, DUMP_FLAGS);
    SCOPED(memory_free) char *b_text = json_dumps(b, DUMP_FLAGS);

    REQUIRE(a_text != NULL && b_text != NULL && strcmp(a_text, b_text) == 0);
}

/* The first UTF-16 code unit of a character decides its order, and then the character. */
static uint64_t utf16_order(const unsigned char *text)
{
    uint64_t bytes = 0;
    size_t size = text[0] < 0x80 ? 1 : text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;

    for (size_t i = 0; i < size; i++)
        bytes = bytes << 8 | text[i];
    return (size == 4 ? UINT64_C(0xeda080) : bytes) << 32 | bytes;
}

static int compare_names(const void *left, const void *right)
{
    const unsigned char *a = *(const unsigned char *const *)left;
    const unsigned char *b = *(const unsigned char *const *)right;
    size_t at = 0;

    while (a[at] == b[at] && a[at] != '\0')
        at++;
    while ((a[at] & 0xc0) == 0x80)
        at--;
    return (utf16_order(a + at) > utf16_order(b + at)) -
           (utf16_order(a + at) < utf16_order(b + at));
}

static void write_text_plainly(buffer_t *out, span_t text)
{
    static const char *const short_forms[] = {
        ['\b'] = "\\b", ['\t'] = "\\t", ['\n'] = "\\n",  ['\f'] = "\\f",
        ['\r'] = "\\r", ['"'] = "\\\"", ['\\'] = "\\\\",
    };

    buffer_append_char(out, '"');
    for (size_t i = 0; i < text.size; i++) {
        unsigned char byte = (unsigned char)text.data[i];

        if (byte < COUNT_OF(short_forms) && short_forms[byte] != NULL)
            buffer_append_text(out, short_forms[byte]);
        else if (byte < 0x20)
            buffer_printf(out, "\\u%04x", byte);
        else
            buffer_append_char(out, text.data[i]);
    }
    buffer_append_char(out, '"');
}

static void write_plainly(buffer_t *out, json_t *value);

static void write_object_plainly(buffer_t *out, json_t *object)
{
    SCOPED(memory_free) const char **names = calloc(json_object_size(object) + 1, sizeof(*names));
    size_t count = 0;
    const char *name;
    json_t *member;

    REQUIRE(names != NULL);
    json_object_foreach (object, name, member)
        names[count++] = name;
    qsort(names, count, sizeof(*names), compare_names);
    buffer_append_char(out, '{');
    for (size_t i = 0; i < count; i++) {
        buffer_append_text(out, i > 0 ? "," : "");
        write_text_plainly(out, span_of(names[i]));
        buffer_append_char(out, ':');
        write_plainly(out, json_object_get(object, names[i]));
    }
    buffer_append_char(out, '}');
}

/* Numbers are not written twice: that each reads back is required below. */
static void write_plainly(buffer_t *out, json_t *value)
{
    if (json_is_object(value)) {
        write_object_plainly(out, value);
    } else if (json_is_array(value)) {
        buffer_append_char(out, '[');
        DOC_EACH (item, value) {
            buffer_append_text(out, item_index > 0 ? "," : "");
            write_plainly(out, item);
        }
        buffer_append_char(out, ']');
    } else if (json_is_string(value)) {
        write_text_plainly(out, (span_t){json_string_value(value), json_string_length(value)});
    } else {
        REQUIRE_OK(jcs_write(out, value, fault));
    }
}

static void require_reads_back(span_t text, const json_t *value, span_t canonical)
{
    SCOPED(buffer_free) buffer_t again = {0};
    json_auto_t *read = NULL;

    REQUIRE_OK(doc_parse(&read, text, fault));
    REQUIRE(doc_equal(read, value));
    REQUIRE_OK(jcs_write(&again, read, fault));
    REQUIRE(span_equal(buffer_span(&again), canonical));
}

static void require_canonical(json_t *value)
{
    SCOPED(buffer_free) buffer_t canonical = {0};
    SCOPED(buffer_free) buffer_t plain = {0};
    SCOPED(buffer_free) buffer_t shown = {0};

    REQUIRE_OK(jcs_write(&canonical, value, fault));
    write_plainly(&plain, value);
    REQUIRE(span_equal(buffer_span(&canonical), buffer_span(&plain)));
    require_reads_back(buffer_span(&canonical), value, buffer_span(&canonical));
    REQUIRE_OK(jcs_write_line(&shown, value, fault));
    REQUIRE(strpbrk(buffer_text(&shown), "\033\177\n") == NULL);
    require_reads_back(buffer_span(&shown), value, buffer_span(&canonical));
}

FUZZ_TARGET(input)
{
    json_auto_t *plain = json_loadb(input.data, input.size, PARSE_FLAGS, NULL);
    json_auto_t *quick = quick_parse(input);
    json_auto_t *value = NULL;

    if (quick != NULL)
        require_identical(quick, plain);
    if (!ACCEPTED(doc_parse(&value, input, fault))) {
        /* jansson takes a NUL for the end of the text. */
        REQUIRE(plain == NULL || memchr(input.data, '\0', input.size) != NULL);
        return;
    }
    require_identical(value, plain);
    require_canonical(value);
    (void)ACCEPTED(doc_check_integers(input, fault));
}
