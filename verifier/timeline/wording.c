#include "verifier/timeline/wording.h"

#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/json/jcs.h"

static void append_json(buffer_t *out, const json_t *value)
{
    fault_t ignored;

    out->failed |= jcs_write_line(out, value, &ignored) != STATUS_OK;
}

void wording_append(buffer_t *out, const json_t *value)
{
    if (json_is_string(value))
        text_append_repaired(out, (span_t){json_string_value(value), json_string_length(value)});
    else if (value != NULL && !json_is_null(value))
        append_json(out, value);
}

void wording_append_list(buffer_t *out, const json_t *values, const char *separator)
{
    DOC_EACH (value, (json_t *)values) {
        buffer_append_text(out, value_index > 0 ? separator : "");
        wording_append(out, value);
    }
}

void wording_append_after(buffer_t *out, const char *before, const json_t *value)
{
    if (value == NULL || json_is_null(value) || text_equal(doc_as_text(value), ""))
        return;
    buffer_append_text(out, before);
    wording_append(out, value);
}

/* Quoted if it could pass for two names, or for a name with an address. */
static void append_name(buffer_t *out, const json_t *name)
{
    SCOPED(buffer_free) buffer_t text = {0};

    wording_append(&text, name);
    out->failed |= text.failed;
    if (strpbrk(buffer_text(&text), "<>,;\"") != NULL)
        append_json(out, name);
    else
        buffer_append_span(out, buffer_span(&text));
}

void wording_append_names(buffer_t *out, const json_t *names)
{
    DOC_EACH (name, (json_t *)names) {
        buffer_append_text(out, name_index > 0 ? ", " : "");
        append_name(out, name);
    }
}

void wording_append_person(buffer_t *out, const json_t *person)
{
    bool has_name = json_string_length(doc_get(person, "name")) > 0;
    bool has_email = json_string_length(doc_get(person, "email")) > 0;
    /* Someone who was given as a bare address has it as their name too. */
    bool is_bare = has_email && doc_equal(doc_get(person, "name"), doc_get(person, "email"));

    if (!is_bare)
        append_name(out, doc_get(person, has_name ? "name" : has_email ? "email" : "id"));
    if (has_name && has_email) {
        buffer_append_text(out, is_bare ? "<" : " <");
        append_name(out, doc_get(person, "email"));
        buffer_append_char(out, '>');
    }
}

void wording_append_time(buffer_t *out, const json_t *time)
{
    int64_t ms;

    if (!timestamp_parse(&ms, doc_as_text(time))) {
        wording_append(out, time);
        return;
    }
    timestamp_text_t utc = timestamp_format(ms);
    size_t date = strcspn(utc.text, "T");
    buffer_printf(out, "%.*s %.8s", (int)date, utc.text, utc.text + date + 1);
}

void wording_append_change(buffer_t *out, const json_t *change)
{
    bool added = doc_text_is(change, "operation", "added");
    bool removed = doc_text_is(change, "operation", "removed");

    wording_append(out, doc_get(change, "field"));
    buffer_append_text(out, added ? ": added " : removed ? ": removed " : ": ");
    if (!added)
        append_json(out, doc_get(change, "before"));
    buffer_append_text(out, added || removed ? "" : " → ");
    if (!removed)
        append_json(out, doc_get(change, "after"));
}

void wording_append_reach(buffer_t *out, const json_t *placement)
{
    const json_t *except = doc_get(placement, "exceptTargets");

    wording_append_names(out, doc_get(placement, "targets"));
    if (!doc_has(placement, "targets"))
        buffer_append_text(out, json_array_size(except) > 0 ? "all targets but " : "all targets");
    wording_append_names(out, except);
    if (doc_has(placement, "trafficPercent")) {
        wording_append_after(out, " (", doc_get(placement, "trafficPercent"));
        buffer_append_text(out, "% of traffic)");
    }
}

json_t *wording_take(buffer_t *text)
{
    json_t *string = text->failed ? NULL : json_stringn(buffer_text(text), text->size);

    buffer_free(text);
    *text = (buffer_t){0};
    return string;
}

json_t *wording_person(const json_t *person)
{
    buffer_t text = {0};

    if (!json_is_object(person))
        return json_null();
    wording_append_person(&text, person);
    return wording_take(&text);
}

json_t *wording_approvers(const json_t *content)
{
    json_auto_t *people = json_array();

    DOC_EACH (approver, doc_get(content, "actors.approvers"))
        if (doc_text_is(approver, "action", "approved") &&
            json_array_append_new(people, wording_person(approver)) != 0)
            return NULL;
    return TAKE(people);
}

json_t *wording_targets(const json_t *content)
{
    json_auto_t *names = json_array();

    DOC_EACH (target, doc_get(content, "environment.targets"))
        if (json_array_append(names, doc_get(target, "name")) != 0)
            return NULL;
    return TAKE(names);
}

bool names_include(const json_t *names, const char *name)
{
    DOC_EACH (listed, (json_t *)names)
        if (text_equal(json_string_value(listed), name))
            return true;
    return false;
}

json_t *names_as_set(const json_t *names)
{
    json_auto_t *set = json_object();

    DOC_EACH (name, (json_t *)names)
        if (json_object_set(set, json_string_value(name), name) != 0)
            return NULL;
    return TAKE(set);
}

json_t *names_beyond(const json_t *names, const json_t *known)
{
    json_auto_t *set = names_as_set(known);
    json_auto_t *others = json_array();

    if (set == NULL)
        return NULL;
    DOC_EACH (name, (json_t *)names)
        if (json_object_get(set, json_string_value(name)) == NULL &&
            json_array_append(others, name) != 0)
            return NULL;
    return TAKE(others);
}

status_t names_include_once(json_t *names, const char *name, fault_t *fault)
{
    return names_include(names, name) ? STATUS_OK : doc_push(names, json_string(name), fault);
}
