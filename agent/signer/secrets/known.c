/* The values of secret-named variables, and the ways in which a log may spell them. */
#include "agent/signer/secrets/search.h"

#include "common/base/text.h"
#include "common/crypto/base64.h"

enum {
    SHORTEST_LINE = 16 /* of a value that has several */
};

/* Places in secrets_t.texts. */
typedef struct {
    size_t kind_at;
    size_t at;
    size_t size;
} spelling_t;

static void add_spelling(secrets_t *known, size_t kind_at, span_t text)
{
    spelling_t spelling = {kind_at, known->texts.size, text.size};

    if (text.size < SHORTEST_ANCHOR)
        return;
    buffer_append_span(&known->texts, text);
    buffer_append(&known->spellings, &spelling, sizeof(spelling));
}

/* Adds `text` with each of `from` replaced by its fellow in `to`, if that changes it. */
static void add_translated(secrets_t *known, size_t kind_at, span_t text, const char *from,
                           const char *to)
{
    SCOPED(buffer_free) buffer_t translated = {.secret = true};

    for (size_t i = 0; i < text.size; i++) {
        const char *found = strchr(from, text.data[i]);

        buffer_append(&translated, found != NULL ? &to[found - from] : &text.data[i], 1);
    }
    known->texts.failed |= translated.failed;
    if (!translated.failed && !span_equal(buffer_span(&translated), text))
        add_spelling(known, kind_at, buffer_span(&translated));
}

/* Inside longer base64, such as that of user:password, a value starts at one of three offsets. */
static void add_base64(secrets_t *known, size_t kind_at, span_t value)
{
    for (size_t offset = 0; offset < 3; offset++) {
        SCOPED(buffer_free) buffer_t shifted = {.secret = true};
        SCOPED(buffer_free) buffer_t encoded = {.secret = true};
        size_t first = (offset * 8 + 5) / 6; /* the characters that the value alone decides */
        size_t end = (offset + value.size) * 8 / 6;

        buffer_append(&shifted, "  ", offset);
        buffer_append_span(&shifted, value);
        base64_append(&encoded, buffer_span(&shifted));
        known->texts.failed |= shifted.failed || encoded.failed;
        if (known->texts.failed)
            return;
        add_spelling(known, kind_at, (span_t){encoded.data + first, end - first});
        add_translated(known, kind_at, (span_t){encoded.data + first, end - first}, "+/", "-_");
    }
}

static void append_unit(buffer_t *out, uint32_t unit, bool big_endian)
{
    const char bytes[] = {(char)(unit & 0xff), (char)(unit >> 8)};

    for (int i = 0; i < 2; i++)
        if (bytes[i ^ big_endian] != '\0')
            buffer_append_char(out, bytes[i ^ big_endian]);
}

/* Text is also searched without its NULs, which turns the ASCII of UTF-16 into ASCII. */
static void add_utf16(secrets_t *known, size_t kind_at, span_t value, bool big_endian)
{
    SCOPED(buffer_free) buffer_t encoded = {.secret = true};
    uint32_t code;
    size_t size;

    for (span_t rest = value; rest.size > 0; rest = span_after(rest, size)) {
        if ((size = text_next(&code, rest)) == 0)
            return;
        if (code > 0xffff)
            append_unit(&encoded, 0xd800 + ((code - 0x10000) >> 10), big_endian);
        append_unit(&encoded, code > 0xffff ? 0xdc00 + (code & 0x3ff) : code, big_endian);
    }
    known->texts.failed |= encoded.failed;
    if (!encoded.failed && !span_equal(buffer_span(&encoded), value))
        add_spelling(known, kind_at, buffer_span(&encoded));
}

/* A log may put a prefix before each line. PEM's BEGIN and END lines are the same in every key. */
static void add_lines(secrets_t *known, size_t kind_at, const char *value)
{
    for (size_t size; *value != '\0'; value += size + (value[size] != '\0')) {
        size = strcspn(value, "\n");
        span_t line = text_trim((span_t){value, size});

        if (line.size >= SHORTEST_LINE && !span_starts_with(line, span_of("-----")))
            add_spelling(known, kind_at, line);
    }
}

/* RELEVI_KEY and GOOGLE_APPLICATION_CREDENTIALS name a file. */
static bool names_a_file(const char *value)
{
    return strpbrk(value, "/.") != NULL && access(value, F_OK) == 0;
}

static void learn(secrets_t *known, span_t name, const char *text)
{
    span_t value = text_trim(span_of(text));
    size_t kind_at = known->texts.size;

    if (!secrets_is_name(name) || value_is_ordinary(value) || names_a_file(text))
        return;
    buffer_printf(&known->texts, "the value of $%.*s", (int)name.size, name.data);
    buffer_append_char(&known->texts, '\0');
    add_spelling(known, kind_at, value);
    add_translated(known, kind_at, value, " ", "+");
    add_base64(known, kind_at, value);
    add_utf16(known, kind_at, value, false);
    add_utf16(known, kind_at, value, true);
    if (memchr(value.data, '\n', value.size) != NULL)
        add_lines(known, kind_at, text);
}

status_t secrets_learn(secrets_t *known, char *const *variables, fault_t *fault)
{
    known->texts.secret = true;
    for (; *variables != NULL; variables++) {
        const char *sign = strchr(*variables, '=');

        if (sign != NULL)
            learn(known, (span_t){*variables, (size_t)(sign - *variables)}, sign + 1);
    }
    TRY(buffer_check(&known->texts, fault));
    return buffer_check(&known->spellings, fault);
}

void secrets_free(secrets_t *known)
{
    buffer_free(&known->texts);
    buffer_free(&known->spellings);
}

static size_t match_spelling(search_t *search, size_t index, size_t at, const void *context)
{
    const secrets_t *known = context;
    const spelling_t *spelling = &BUFFER_ITEMS(&known->spellings, spelling_t)[index];

    search_mark(search, at, at + spelling->size, known->texts.data + spelling->kind_at);
    return at + spelling->size;
}

status_t search_known(search_t *search, const secrets_t *known, fault_t *fault)
{
    const spelling_t *spellings = BUFFER_ITEMS(&known->spellings, spelling_t);
    size_t count = BUFFER_COUNT(&known->spellings, spelling_t);

    if (count == 0)
        return STATUS_OK;
    anchor_t *anchors = calloc(count, sizeof(*anchors));
    if (anchors == NULL)
        return fault_memory(fault);
    for (size_t i = 0; i < count; i++)
        anchors[i].text = (span_t){known->texts.data + spellings[i].at, spellings[i].size};
    search_anchors(search, anchors, count, match_spelling, known);
    free(anchors);
    return STATUS_OK;
}
