#include "common/json/outline.h"

#include <yaml.h>

#include "common/base/text.h"

enum {
    DEEPEST = 32,
    MOST_VALUES = 100000,
    MOST_DIRECTIVES = 1000,
    BYTES_A_VALUE = 64 /* a long scalar counts as several, so aliases cannot multiply it */
};

typedef struct {
    const json_t *value;
    size_t line;
} place_t;

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event;
    span_t text;
    outline_t *outline;
    json_t *anchors; /* name -> [value, how many values it expands to] */
    size_t value_count;
} reader_t;

static status_t read_value(json_t **value, reader_t *reader, size_t depth, fault_t *fault);

static size_t event_line(const reader_t *reader)
{
    return reader->event.start_mark.line + 1;
}

static status_t syntax_fault(const reader_t *reader, fault_t *fault)
{
    const yaml_parser_t *parser = &reader->parser;
    size_t line = parser->problem_mark.line + 1;
    const char *hint = "";

    if (parser->error == YAML_MEMORY_ERROR)
        return fault_memory(fault);
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
        line += reader->text.data[i] == '\n';
    if (parser->context != NULL && strstr(parser->context, "alias") != NULL)
        hint = "; put a pattern that starts with * in quotes";
    else if (parser->error == YAML_SCANNER_ERROR &&
             memchr(reader->text.data, '\t', reader->text.size))
        hint = "; indent with spaces, not tabs";
    return fault_input(fault, "line %zu: bad YAML: %s%s", line, parser->problem, hint);
}

static status_t advance(reader_t *reader, fault_t *fault)
{
    yaml_event_delete(&reader->event);
    return yaml_parser_parse(&reader->parser, &reader->event) ? STATUS_OK
                                                              : syntax_fault(reader, fault);
}

static status_t note_line(reader_t *reader, const json_t *value, size_t line, fault_t *fault)
{
    buffer_append(&reader->outline->lines, &(place_t){value, line}, sizeof(place_t));
    return buffer_check(&reader->outline->lines, fault);
}

static status_t read_scalar(json_t **value, reader_t *reader, fault_t *fault)
{
    static const char *const nulls[] = {"~", "null", "Null", "NULL", NULL};
    const char *text = (const char *)reader->event.data.scalar.value;

    reader->value_count += reader->event.data.scalar.length / BYTES_A_VALUE;
    if (strlen(text) != reader->event.data.scalar.length)
        return fault_input(fault, "line %zu: a value holds a NUL", event_line(reader));
    if (reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE && text_is_one_of(text, nulls))
        text = "";
    return doc_pack(value, fault, "s", text);
}

static status_t read_alias(json_t **value, reader_t *reader, fault_t *fault)
{
    const char *name = (const char *)reader->event.data.alias.anchor;
    const json_t *anchor = json_object_get(reader->anchors, name);
    uint64_t size = 0;

    if (!doc_as_count(&size, json_array_get(anchor, 1)))
        return fault_input(fault, "line %zu: *%s names no earlier anchor; put a pattern in quotes",
                           event_line(reader), name);
    reader->value_count += size;
    *value = json_incref(json_array_get(anchor, 0));
    return STATUS_OK;
}

static status_t read_item(json_t *array, reader_t *reader, size_t depth, fault_t *fault)
{
    json_auto_t *item = NULL;
    size_t line = event_line(reader);

    TRY(read_value(&item, reader, depth, fault));
    TRY(note_line(reader, item, line, fault));
    return doc_push(array, TAKE(item), fault);
}

static status_t read_member(json_t *object, reader_t *reader, size_t depth, fault_t *fault)
{
    json_auto_t *key = NULL;
    json_auto_t *member = NULL;
    size_t line = event_line(reader);

    TRY(read_value(&key, reader, depth, fault));
    const char *name = doc_as_text(key);
    if (name == NULL)
        return fault_input(fault, "line %zu: a key must be plain text", line);
    if (json_object_get(object, name) != NULL)
        return fault_input(fault, "line %zu: duplicate key \"%s\", first on line %zu; keep one",
                           line, name,
                           outline_line(reader->outline, json_object_get(object, name)));
    TRY(advance(reader, fault));
    TRY(read_value(&member, reader, depth, fault));
    TRY(note_line(reader, member, line, fault));
    return doc_set(object, name, TAKE(member), fault);
}

static status_t read_collection(json_t **value, reader_t *reader, size_t depth, fault_t *fault)
{
    bool mapping = reader->event.type == YAML_MAPPING_START_EVENT;

    if (depth >= DEEPEST)
        return fault_input(fault, "line %zu: nested deeper than the limit of %d levels",
                           event_line(reader), DEEPEST);
    TRY(doc_pack(value, fault, mapping ? "{}" : "[]"));
    for (;;) {
        TRY(advance(reader, fault));
        if (reader->event.type == (mapping ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT))
            return STATUS_OK;
        TRY(mapping ? read_member(*value, reader, depth + 1, fault)
                    : read_item(*value, reader, depth + 1, fault));
    }
}

/* An anchor is known only once its value is complete, so no value can contain itself. */
static status_t read_node(json_t **value, reader_t *reader, size_t depth, fault_t *fault)
{
    /* Scalars and collections start with the same two members. */
    const char *anchor = (const char *)reader->event.data.scalar.anchor;
    const char *tag = (const char *)reader->event.data.scalar.tag;
    SCOPED(memory_free) char *name = anchor != NULL ? strdup(anchor) : NULL;
    size_t count_before = reader->value_count++;

    if (anchor != NULL && name == NULL)
        return fault_memory(fault);
    if (tag != NULL)
        return fault_input(fault,
                           "line %zu: YAML tags are not used here; put a value with ! in quotes",
                           event_line(reader));
    TRY(reader->event.type == YAML_SCALAR_EVENT ? read_scalar(value, reader, fault)
                                                : read_collection(value, reader, depth, fault));
    if (name == NULL)
        return STATUS_OK;
    return doc_set(reader->anchors, name,
                   json_pack("[O f]", *value, (double)(reader->value_count - count_before)), fault);
}

static status_t read_value(json_t **value, reader_t *reader, size_t depth, fault_t *fault)
{
    TRY(reader->event.type == YAML_ALIAS_EVENT ? read_alias(value, reader, fault)
                                               : read_node(value, reader, depth, fault));
    if (reader->value_count > MOST_VALUES)
        return fault_input(fault, "line %zu: more than the limit of %d values, counting aliases",
                           event_line(reader), MOST_VALUES);
    return STATUS_OK;
}

/* The last byte of a line break, or of a byte-order mark. */
static bool may_end_line(char byte)
{
    return byte == '\n' || byte == '\r' || (byte & 0x80) != 0;
}

/* libyaml compares each with all before it, and reports none until it has read the last. */
static status_t check_directives(span_t text, fault_t *fault)
{
    size_t count = 0;

    for (size_t at = 0; at < text.size; at++)
        count += (at == 0 || may_end_line(text.data[at - 1])) &&
                 span_starts_with(span_after(text, at), span_of("%TAG"));
    if (count > MOST_DIRECTIVES)
        return fault_input(fault, "line 1: more than the limit of %d %%TAG directives",
                           MOST_DIRECTIVES);
    return STATUS_OK;
}

static status_t read_stream(reader_t *reader, fault_t *fault)
{
    TRY(check_directives(reader->text, fault));
    TRY(advance(reader, fault));
    TRY(advance(reader, fault));
    if (reader->event.type != YAML_DOCUMENT_START_EVENT)
        return fault_input(fault, "line 1: the file is empty");
    TRY(advance(reader, fault));
    size_t line = event_line(reader);
    TRY(read_value(&reader->outline->root, reader, 0, fault));
    TRY(note_line(reader, reader->outline->root, line, fault));
    TRY(advance(reader, fault));
    TRY(advance(reader, fault));
    if (reader->event.type != YAML_STREAM_END_EVENT)
        return fault_input(fault, "line %zu: a second YAML document; keep one", event_line(reader));
    return STATUS_OK;
}

status_t outline_parse(outline_t *outline, span_t text, fault_t *fault)
{
    json_auto_t *anchors = json_object();
    reader_t reader = {.text = text, .outline = outline, .anchors = anchors};

    if (anchors == NULL || !yaml_parser_initialize(&reader.parser))
        return fault_memory(fault);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text.data, text.size);
    status_t status = read_stream(&reader, fault);
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    return status;
}

size_t outline_line(const outline_t *outline, const json_t *value)
{
    const place_t *places = BUFFER_ITEMS(&outline->lines, place_t);

    for (size_t i = 0; i < BUFFER_COUNT(&outline->lines, place_t); i++)
        if (places[i].value == value)
            return places[i].line;
    return 1;
}

void outline_free(outline_t *outline)
{
    json_decrefp(&outline->root);
    buffer_free(&outline->lines);
}
