/* Users' text as parts of a URL. */
#include "agent/net/api.h"

static bool is_plain(char character)
{
    return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
           (character >= '0' && character <= '9') || character == '-' || character == '_';
}

/* Dots are encoded too, or a name of ".." would climb out of its route. */
static void append_encoded(buffer_t *out, span_t text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (is_plain(text.data[i]))
            buffer_append_char(out, text.data[i]);
        else
            buffer_printf(out, "%%%02X", (unsigned char)text.data[i]);
    }
}

void api_append_query(buffer_t *out, const json_t *query)
{
    char separator = '?';
    const char *name;
    json_t *value;

    json_object_foreach ((json_t *)query, name, value) {
        if (doc_as_text(value) == NULL)
            continue;
        buffer_append_char(out, separator);
        append_encoded(out, span_of(name));
        buffer_append_char(out, '=');
        append_encoded(out, span_of(doc_as_text(value)));
        separator = '&';
    }
}

status_t api_append_path(buffer_t *out, const char *path, json_t *fields, fault_t *fault)
{
    for (const char *open; (open = strchr(path, '{')) != NULL;) {
        span_t name = {open + 1, strcspn(open + 1, "}")};
        const char *value = doc_as_text(json_object_getn(fields, name.data, name.size));

        if (value == NULL)
            return fault_input(fault, "the request has no %.*s", (int)name.size, name.data);
        buffer_append(out, path, (size_t)(open - path));
        append_encoded(out, span_of(value));
        json_object_deln(fields, name.data, name.size);
        path = name.data + name.size + 1;
    }
    buffer_append_text(out, path);
    return buffer_check(out, fault);
}
