/* The reading half of doc.h. */
#include "common/json/doc.h"

#include <stdio.h>

#include "common/base/encoding.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/json/quick.h"

enum {
    LONGEST_DOUBLE_DIGITS = 309,
    ALWAYS_EXACT_DIGITS = 15,
    FREE_CONTAINERS = 250000,
    BYTES_A_CONTAINER = 32
};

static const char *explain(const json_error_t *error)
{
    switch (json_error_code(error)) {
    case json_error_stack_overflow:
        return "nested deeper than the limit of 2048 levels";
    case json_error_null_byte_in_key:
        return "a member name holds \\u0000, which relevi neither signs nor reads";
    default:
        return error->text;
    }
}

/* The size of the string, number or single other character that `text` starts with. */
static size_t token_size(span_t text)
{
    size_t size = 1;

    if (text.data[0] == '"') {
        while (size < text.size && text.data[size] != '"')
            size += text.data[size] == '\\' ? 2 : 1;
        return size < text.size ? size + 1 : text.size;
    }
    if (strchr("-0123456789", text.data[0]) != NULL)
        while (size < text.size && strchr("+-.eE0123456789", text.data[size]) != NULL)
            size++;
    return size;
}

/* An empty object is two bytes of text and over two hundred of memory. */
static status_t check_density(span_t text, fault_t *fault)
{
    size_t allowed = FREE_CONTAINERS + text.size / BYTES_A_CONTAINER;
    size_t count = 0;

    if (text.size <= FREE_CONTAINERS)
        return STATUS_OK;
    for (; text.size > 0 && count <= allowed; text = span_after(text, token_size(text)))
        count += text.data[0] == '{' || text.data[0] == '[';
    if (count > allowed)
        return fault_input(fault, "more objects and arrays than the limit for its size, %zu",
                           allowed);
    return STATUS_OK;
}

static status_t refuse(span_t text, const json_error_t *error, fault_t *fault)
{
    const char *code = NULL;

    if (json_error_code(error) == json_error_duplicate_key)
        code = DOC_DUPLICATE_KEY;
    if (json_error_code(error) == json_error_end_of_input_expected)
        code = DOC_MORE_FOLLOWS;
    fault_set(fault, STATUS_BAD_INPUT, code, "bad JSON: %s", explain(error));
    if (memchr(text.data, '\n', text.size) == NULL)
        return fault_context(fault, "column %d", error->column);
    return fault_context(fault, "line %d, column %d", error->line, error->column);
}

status_t doc_parse(json_t **value, span_t text, fault_t *fault)
{
    json_error_t error;

    *value = NULL;
    if (text_trim(text).size == 0)
        return fault_input(fault, "empty, where JSON was expected");
    if (memchr(text.data, '\0', text.size) != NULL)
        return fault_input(fault, "not JSON: it holds a NUL byte");
    TRY(check_density(text, fault));
    if ((*value = quick_parse(text)) == NULL)
        *value = json_loadb(text.data, text.size, PARSE_FLAGS, &error);
    return *value != NULL ? STATUS_OK : refuse(text, &error, fault);
}

status_t doc_decode(json_t **value, span_t bytes, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(encoding_decode(&text, bytes, fault));
    return doc_parse(value, buffer_span(&text), fault);
}

status_t doc_load(json_t **value, const char *path, size_t limit, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(file_read_text(&text, path, limit, fault));
    TRY_AT(doc_parse(value, buffer_span(&text), fault), fault, "%s", file_label(path));
    return STATUS_OK;
}

/* Whether `number`, a JSON number, is a fraction, has an exponent, or survives as a double. */
static bool is_exact(span_t number)
{
    char written[LONGEST_DOUBLE_DIGITS + 2];
    char held[LONGEST_DOUBLE_DIGITS + 2];

    if (number.size <= ALWAYS_EXACT_DIGITS)
        return true;
    for (size_t i = 0; i < number.size; i++)
        if (strchr(".eE", number.data[i]) != NULL)
            return true;
    if (number.size >= sizeof(written))
        return false;
    snprintf(written, sizeof(written), "%.*s", (int)number.size, number.data);
    snprintf(held, sizeof(held), "%.0f", strtod(written, NULL));
    return strcmp(written, held) == 0;
}

status_t doc_check_integers(span_t text, fault_t *fault)
{
    for (size_t line = 1; text.size > 0;) {
        span_t token = {text.data, token_size(text)};

        if (token.data[0] != '"' && !is_exact(token))
            return fault_input(fault,
                               "line %zu: the integer %.*s would be rounded; write it as a string",
                               line, (int)(token.size < 40 ? token.size : 40), token.data);
        line += token.data[0] == '\n';
        text = span_after(text, token.size);
    }
    return STATUS_OK;
}
