#include "common/json/jcs.h"

#include "common/base/atomic_file.h"
#include "common/base/text.h"
#include "common/json/number.h"
#include "common/json/plain_run.h"

enum {
    FEW_MEMBERS = 96 /* of all open objects together, are sorted without an allocation */
};

typedef struct {
    span_t key;
    const json_t *value;
} member_t;

typedef struct {
    buffer_t *out;
    bool canonical;
    bool indented;
    int depth;
    member_t few[FEW_MEMBERS]; /* not on the stack of each level, for there may be 2,048 */
    size_t few_used;
} writer_t;

static void write_value(writer_t *writer, const json_t *value);

/* buffer_append(), without the call where there is room: most pieces are a few bytes long. */
static inline void put(buffer_t *out, span_t piece)
{
    if (piece.size >= out->capacity - out->size) {
        buffer_append_span(out, piece);
        return;
    }
    char *end = mempcpy(out->data + out->size, piece.data, piece.size);
    out->size += piece.size;
    *end = '\0';
}

static inline void put_char(buffer_t *out, char character)
{
    put(out, (span_t){&character, 1});
}

static void write_escape(buffer_t *out, uint32_t code_point)
{
    static const char plain[] = "\"\\\b\f\n\r\t";
    static const char escaped[] = "\"\\bfnrt";
    const char *known =
        code_point < 0x80 ? memchr(plain, (int)code_point, sizeof(plain) - 1) : NULL;

    if (known != NULL)
        put(out, (span_t){(const char[]){'\\', escaped[known - plain]}, 2});
    else
        buffer_printf(out, "\\u%04x", code_point);
}

/* Writes the first character of `text`, which is not a plain one, and returns its size. */
static size_t write_character(writer_t *writer, span_t text)
{
    uint32_t code_point = 0;
    size_t size = text_next(&code_point, text);
    bool escape = code_point < 0x20 || code_point == '"' || code_point == '\\' ||
                  (!writer->canonical && size > 0 && text_is_control(code_point));

    size = size > 0 ? size : 1;
    if (escape)
        write_escape(writer->out, code_point);
    else
        buffer_append(writer->out, text.data, size);
    return size;
}

static void write_string(writer_t *writer, span_t text)
{
    put_char(writer->out, '"');
    while (text.size > 0) {
        size_t plain = plain_run(text);

        put(writer->out, (span_t){text.data, plain});
        text = span_after(text, plain);
        if (text.size > 0)
            text = span_after(text, write_character(writer, text));
    }
    put_char(writer->out, '"');
}

/*
 * UTF-8 sorts as UTF-16 does, except that U+E000 to U+FFFF (first byte EE or EF) come after the
 * characters that need surrogates (F0 to F4).
 */
static int utf16_rank(char character)
{
    unsigned char byte = (unsigned char)character;

    return byte == 0xee || byte == 0xef ? byte + 0x10 : byte;
}

static int compare_members(const void *left, const void *right)
{
    span_t a = ((const member_t *)left)->key;
    span_t b = ((const member_t *)right)->key;

    for (size_t i = 0; i < a.size && i < b.size; i++)
        if (a.data[i] != b.data[i])
            return utf16_rank(a.data[i]) - utf16_rank(b.data[i]);
    return (a.size > b.size) - (a.size < b.size);
}

static void write_line_break(writer_t *writer)
{
    if (writer->indented)
        buffer_printf(writer->out, "\n%*s", writer->depth * 2, "");
}

static void open_item(writer_t *writer, size_t index)
{
    if (index == 0)
        writer->depth++;
    else
        put_char(writer->out, ',');
    write_line_break(writer);
}

static void close_items(writer_t *writer, size_t count, char bracket)
{
    if (count > 0) {
        writer->depth--;
        write_line_break(writer);
    }
    put_char(writer->out, bracket);
}

/* Returns whether they are in canonical order already, as they are in what relevi wrote. */
static bool list_members(member_t *members, json_t *object)
{
    bool sorted = true;
    member_t *member = members;

    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        *member = (member_t){{json_object_iter_key(at), json_object_iter_key_len(at)},
                             json_object_iter_value(at)};
        sorted = sorted && (member == members || compare_members(member - 1, member) < 0);
        member++;
    }
    return sorted;
}

static void write_members(writer_t *writer, const member_t *members, size_t count)
{
    put_char(writer->out, '{');
    for (size_t i = 0; i < count; i++) {
        open_item(writer, i);
        write_string(writer, members[i].key);
        put_char(writer->out, ':');
        if (writer->indented)
            put_char(writer->out, ' ');
        write_value(writer, members[i].value);
    }
    close_items(writer, count, '}');
}

static void write_object(writer_t *writer, const json_t *object)
{
    size_t count = json_object_size(object);
    size_t used = writer->few_used;
    bool fits = count <= FEW_MEMBERS - used;
    SCOPED(memory_free) member_t *many = fits ? NULL : calloc(count, sizeof(*many));
    member_t *members = fits ? writer->few + used : many;

    if (members == NULL) {
        writer->out->failed = true;
        return;
    }
    if (!list_members(members, (json_t *)object) && writer->canonical)
        qsort(members, count, sizeof(*members), compare_members);
    writer->few_used += fits ? count : 0;
    write_members(writer, members, count);
    writer->few_used = used;
}

static void write_array(writer_t *writer, const json_t *array)
{
    put_char(writer->out, '[');
    for (size_t i = 0; i < json_array_size(array); i++) {
        open_item(writer, i);
        write_value(writer, json_array_get(array, i));
    }
    close_items(writer, json_array_size(array), ']');
}

static void write_value(writer_t *writer, const json_t *value)
{
    if (value == NULL) /* what jansson's constructors return when memory runs out */
        writer->out->failed = true;
    else if (json_is_object(value))
        write_object(writer, value);
    else if (json_is_array(value))
        write_array(writer, value);
    else if (json_is_string(value))
        write_string(writer, (span_t){json_string_value(value), json_string_length(value)});
    else if (json_is_number(value))
        number_append(writer->out, json_number_value(value));
    else if (json_is_null(value))
        buffer_append_text(writer->out, "null");
    else
        buffer_append_text(writer->out, json_is_true(value) ? "true" : "false");
}

status_t jcs_write(buffer_t *out, const json_t *value, fault_t *fault)
{
    write_value(&(writer_t){.out = out, .canonical = true}, value);
    return buffer_check(out, fault);
}

status_t jcs_write_indented(buffer_t *out, const json_t *value, fault_t *fault)
{
    write_value(&(writer_t){.out = out, .indented = true}, value);
    return buffer_check(out, fault);
}

status_t jcs_write_line(buffer_t *out, const json_t *value, fault_t *fault)
{
    write_value(&(writer_t){.out = out}, value);
    return buffer_check(out, fault);
}

status_t jcs_save(const char *path, const json_t *value, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write_indented(&text, value, fault));
    buffer_append_char(&text, '\n');
    TRY(buffer_check(&text, fault));
    return atomic_file_write(path, buffer_span(&text), 0644, fault);
}
