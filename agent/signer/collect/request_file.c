#include "agent/signer/collect/request_file.h"

#include "agent/signer/collect/people.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/json/outline.h"

typedef struct {
    const outline_t *outline;
    const option_t *option;
    json_t *list;
} entry_t;

#define fault_at(fault, outline, value, ...)                                                       \
    ((void)fault_input(fault, __VA_ARGS__),                                                        \
     fault_context(fault, "line %zu", outline_line(outline, value)))

static bool takes_pairs(const option_t *option)
{
    return option->value != NULL && strchr(option->value, '=') != NULL;
}

bool request_file_names_once(const option_t *option)
{
    return takes_pairs(option) && !text_equal(option->name, "exclude") &&
           !text_equal(option->name, "attach");
}

/* Paths need not be UTF-8, so these strings are not checked; whatever gets signed is, later. */
static status_t add_pair(json_t *list, const option_t *option, span_t name, const char *value,
                         fault_t *fault)
{
    if (name.size == 0 || (value[0] == '\0' && !text_equal(option->name, "arg")))
        return fault_input(fault, "--%s takes %s, with neither side empty", option->name,
                           option->value);
    return doc_push(list,
                    json_pack("{so so}", "name", json_stringn_nocheck(name.data, name.size),
                              "value", json_string_nocheck(value)),
                    fault);
}

status_t request_file_add_text(json_t *list, const option_t *option, const char *text,
                               fault_t *fault)
{
    size_t size = strcspn(text, "=");

    if (!takes_pairs(option))
        return doc_push(list, json_string_nocheck(text), fault);
    return add_pair(list, option, (span_t){text, size}, text + size + (text[size] == '='), fault);
}

static status_t check_key(const outline_t *outline, const char *key, const json_t *value,
                          const char *const *known, fault_t *fault)
{
    const char *closest = text_closest(key, known);

    if (text_is_one_of(key, known))
        return STATUS_OK;
    if (closest == NULL)
        return fault_at(fault, outline, value, "unknown key \"%s\"; see --help", key);
    return fault_at(fault, outline, value, "unknown key \"%s\" (did you mean \"%s\"?)", key,
                    closest);
}

static status_t check_text(const entry_t *entry, const json_t *value, fault_t *fault)
{
    if (json_string_length(value) > 0)
        return STATUS_OK;
    return fault_at(fault, entry->outline, value, "%s needs %s: %s", entry->option->name,
                    json_is_string(value) ? "a value" : "one plain value here",
                    entry->option->value);
}

/* The person is parsed here as well as later, so that an error has its line. */
static status_t read_person(const entry_t *entry, json_t *given, fault_t *fault)
{
    const char *flag = entry->option->name;
    json_auto_t *person = NULL;
    const char *key;
    json_t *member;

    if (!json_is_object(given))
        TRY(check_text(entry, given, fault));
    json_object_foreach (given, key, member) {
        if (strchr(key, '@') != NULL)
            return fault_at(fault, entry->outline, member, "put a person with a comment in quotes");
        TRY(check_key(entry->outline, key, member, people_members(flag), fault));
        if (!json_is_string(member))
            return fault_at(fault, entry->outline, member, "%s needs one plain value", key);
    }
    TRY_AT(people_parse(&person, flag, given, fault), fault, "line %zu: %s",
           outline_line(entry->outline, given), flag);
    return doc_push(entry->list, json_incref(given), fault);
}

static status_t read_pair(const entry_t *entry, const char *name, const json_t *value,
                          fault_t *fault)
{
    TRY(check_text(entry, value, fault));
    TRY_AT(add_pair(entry->list, entry->option, span_of(name), doc_as_text(value), fault), fault,
           "line %zu", outline_line(entry->outline, value));
    return STATUS_OK;
}

static status_t read_pairs(const entry_t *entry, json_t *mapping, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (mapping, name, value) {
        if (!json_is_array(value) || request_file_names_once(entry->option))
            TRY(read_pair(entry, name, value, fault));
        DOC_EACH (item, value)
            TRY(read_pair(entry, name, item, fault));
    }
    return STATUS_OK;
}

static status_t read_switch(const entry_t *entry, const json_t *value, fault_t *fault)
{
    if (text_equal(doc_as_text(value), "true"))
        return doc_push(entry->list, json_string(""), fault);
    if (text_equal(doc_as_text(value), "false"))
        return STATUS_OK;
    return fault_at(fault, entry->outline, value, "%s must be true or false", entry->option->name);
}

static status_t read_item(const entry_t *entry, json_t *item, fault_t *fault)
{
    if (entry->option->value == NULL)
        return read_switch(entry, item, fault);
    if (people_members(entry->option->name) != NULL)
        return read_person(entry, item, fault);
    if (json_is_object(item) && takes_pairs(entry->option))
        return read_pairs(entry, item, fault);
    TRY(check_text(entry, item, fault));
    TRY_AT(request_file_add_text(entry->list, entry->option, doc_as_text(item), fault), fault,
           "line %zu", outline_line(entry->outline, item));
    return STATUS_OK;
}

static status_t read_option(json_t *inputs, const outline_t *outline, const option_t *option,
                            fault_t *fault)
{
    json_t *value = json_object_get(outline->root, option->name);

    if (value == NULL)
        return STATUS_OK;
    TRY(doc_set(inputs, option->name, json_array(), fault));
    entry_t entry = {outline, option, json_object_get(inputs, option->name)};
    if (!json_is_array(value) || !(option->flags & OPTION_REPEATED))
        return read_item(&entry, value, fault);
    DOC_EACH (item, value)
        TRY(read_item(&entry, item, fault));
    return STATUS_OK;
}

static status_t check_keys(const outline_t *outline, const option_t *options, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t names = {0};
    const char *key;
    json_t *value;

    if (!json_is_object(outline->root))
        return fault_at(fault, outline, outline->root, "expected keys, such as \"release: NAME\"");
    do
        buffer_append(&names, &options->name, sizeof(const char *));
    while (options++->name != NULL);
    TRY(buffer_check(&names, fault));
    json_object_foreach (outline->root, key, value)
        TRY(check_key(outline, key, value, BUFFER_ITEMS(&names, const char *), fault));
    return STATUS_OK;
}

/* JSON is YAML but for one thing: it writes a character past U+FFFF as two escapes, not one. */
static void append_as_yaml(buffer_t *out, const char *json)
{
    enum {
        ESCAPE_SIZE = 6
    };

    for (size_t size; *json != '\0'; json += size) {
        size = json[0] == '\\' ? 2 : strcspn(json, "\\");
        if (strncasecmp(json, "\\ud", 3) != 0 || json[3] < '8') {
            buffer_append(out, json, size);
            continue;
        }
        unsigned long high = strtoul(json + 2, NULL, 16);
        char digits[5] = {0};
        memcpy(digits, json + ESCAPE_SIZE + 2, 4);
        unsigned long low = strtoul(digits, NULL, 16);
        buffer_printf(out, "\\U%08lx", 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff)));
        size = 2 * ESCAPE_SIZE;
    }
}

static status_t parse(outline_t *outline, const buffer_t *text, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t yaml = {0};
    json_auto_t *as_json = NULL;

    if (doc_parse(&as_json, buffer_span(text), fault) != STATUS_OK)
        return outline_parse(outline, buffer_span(text), fault);
    append_as_yaml(&yaml, buffer_text(text));
    TRY(buffer_check(&yaml, fault));
    return outline_parse(outline, buffer_span(&yaml), fault);
}

static status_t read_text(json_t *inputs, const buffer_t *text, const option_t *options,
                          fault_t *fault)
{
    SCOPED(outline_free) outline_t outline = {0};

    TRY(parse(&outline, text, fault));
    TRY(check_keys(&outline, options, fault));
    for (const option_t *option = options; option->name != NULL; option++)
        TRY(read_option(inputs, &outline, option, fault));
    return STATUS_OK;
}

status_t request_file_read(json_t **inputs, const char *path, const option_t *options,
                           fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};
    json_auto_t *read = json_object();

    TRY(file_read_text(&text, path, LIMIT_SETTINGS_BYTES, fault));
    TRY_AT(read_text(read, &text, options, fault), fault, "%s", file_label(path));
    *inputs = TAKE(read);
    return STATUS_OK;
}
