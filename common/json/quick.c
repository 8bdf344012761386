#include "common/json/quick.h"

#include "common/base/text.h"
#include "common/json/plain_run.h"

enum {
    MOST_LEVELS = 128,
    ALWAYS_EXACT_DIGITS = 15
};

typedef struct {
    span_t rest;
    int depth;
    buffer_t decoded;
} reader_t;

static json_t *read_value(reader_t *reader);

/* NUL at the end, where nothing takes it for a token. */
static char peek(const reader_t *reader)
{
    return *(reader->rest.size > 0 ? reader->rest.data : "");
}

static span_t take(reader_t *reader, size_t size)
{
    span_t taken = {reader->rest.data, size};

    reader->rest = span_after(reader->rest, size);
    return taken;
}

static inline char peek_token(reader_t *reader)
{
    char next;

    while ((next = peek(reader)) == ' ' || next == '\n' || next == '\r' || next == '\t')
        take(reader, 1);
    return next;
}

static inline bool accept(reader_t *reader, char token)
{
    bool found = peek_token(reader) == token;

    take(reader, found);
    return found;
}

/* One character that is not plain. \u escapes are left to jansson. */
static bool decode_character(reader_t *reader)
{
    static const char escapes[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    uint32_t code_point = 0;
    size_t size = text_next(&code_point, reader->rest);

    if (size == 0 || code_point < 0x20)
        return false;
    span_t character = take(reader, size);
    if (code_point == '\\') {
        const char *escape = memchr(escapes, peek(reader), sizeof(escapes) - 1);

        if (escape == NULL)
            return false;
        take(reader, 1);
        character.data = &meanings[escape - escapes];
    }
    buffer_append_span(&reader->decoded, character);
    return true;
}

/* `*text` lasts until the next string is read. */
static bool read_text(span_t *text, reader_t *reader)
{
    take(reader, 1);
    *text = take(reader, plain_run(reader->rest));
    if (peek(reader) != '"') {
        buffer_truncate(&reader->decoded, 0);
        buffer_append_span(&reader->decoded, *text);
        while (peek(reader) != '"') {
            if (!decode_character(reader))
                return false;
            buffer_append_span(&reader->decoded, take(reader, plain_run(reader->rest)));
        }
        *text = buffer_span(&reader->decoded);
    }
    take(reader, 1);
    return !reader->decoded.failed;
}

static json_t *read_string(reader_t *reader)
{
    span_t text;

    return read_text(&text, reader) ? json_stringn_nocheck(text.data, text.size) : NULL;
}

static bool is_in_number(char character)
{
    return (character >= '0' && character <= '9') || character == '-' || character == '+' ||
           character == '.' || character == 'e' || character == 'E';
}

/* Only a small count is read here; jansson gets any other spelling, by itself. */
static json_t *read_number(reader_t *reader)
{
    span_t token = {reader->rest.data, 0};
    bool digits_only = true;
    uint64_t count = 0;

    for (char next; is_in_number(next = peek(reader)); token.size += take(reader, 1).size) {
        digits_only &= next >= '0' && next <= '9';
        count = count * 10 + (uint64_t)(next - '0');
    }
    if (token.size == 0)
        return NULL;
    if (digits_only && token.size <= ALWAYS_EXACT_DIGITS &&
        (token.size == 1 || token.data[0] != '0'))
        return json_real((double)count);
    return json_loadb(token.data, token.size, PARSE_FLAGS, NULL);
}

static json_t *read_word(reader_t *reader, const char *word, json_t *value)
{
    if (!span_starts_with(reader->rest, span_of(word)))
        return NULL;
    take(reader, strlen(word));
    return value;
}

/* A name that needs decoding is left to jansson, as is a duplicate: it does not add a member. */
static bool read_member(json_t *object, reader_t *reader)
{
    size_t count = json_object_size(object);

    if (!accept(reader, '"'))
        return false;
    span_t name = take(reader, plain_run(reader->rest));
    return peek(reader) == '"' && accept(reader, '"') && accept(reader, ':') &&
           json_object_setn_new_nocheck(object, name.data, name.size, read_value(reader)) == 0 &&
           json_object_size(object) == count + 1;
}

static bool read_item(json_t *array, reader_t *reader)
{
    return json_array_append_new(array, read_value(reader)) == 0;
}

/* Takes `empty` over. */
static inline json_t *read_container(json_t *empty, bool (*read_part)(json_t *, reader_t *),
                                     char closing, reader_t *reader)
{
    json_auto_t *container = empty;

    take(reader, 1);
    if (container == NULL || ++reader->depth > MOST_LEVELS)
        return NULL;
    for (bool first = true; !accept(reader, closing); first = false)
        if (!(first || accept(reader, ',')) || !read_part(container, reader))
            return NULL;
    reader->depth--;
    return TAKE(container);
}

static json_t *read_value(reader_t *reader)
{
    switch (peek_token(reader)) {
    case '"':
        return read_string(reader);
    case '{':
        return read_container(json_object(), read_member, '}', reader);
    case '[':
        return read_container(json_array(), read_item, ']', reader);
    case 't':
        return read_word(reader, "true", json_true());
    case 'f':
        return read_word(reader, "false", json_false());
    case 'n':
        return read_word(reader, "null", json_null());
    default:
        return read_number(reader);
    }
}

json_t *quick_parse(span_t text)
{
    reader_t reader = {.rest = text};
    json_auto_t *value = read_value(&reader);

    buffer_free(&reader.decoded);
    peek_token(&reader);
    return reader.rest.size == 0 ? TAKE(value) : NULL;
}
