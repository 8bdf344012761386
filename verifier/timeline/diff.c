#include "verifier/timeline/diff.h"

#include "common/json/jcs.h"

typedef struct {
    json_t *changes;
    buffer_t path;
} differ_t;

static status_t compare(differ_t *differ, const json_t *before, const json_t *after,
                        fault_t *fault);

/* A name that could be mistaken for a path, or for none, is quoted. */
static status_t enter_member(buffer_t *path, const char *name, fault_t *fault)
{
    if (name[0] != '\0' && strpbrk(name, ".[]\"") == NULL) {
        buffer_printf(path, "%s%s", path->size > 0 ? "." : "", name);
        return buffer_check(path, fault);
    }
    json_auto_t *quoted = json_string(name);
    buffer_append_char(path, '[');
    TRY(jcs_write_line(path, quoted, fault));
    buffer_append_char(path, ']');
    return buffer_check(path, fault);
}

static status_t compare_member(differ_t *differ, const char *name, const json_t *before,
                               const json_t *after, fault_t *fault)
{
    size_t length = differ->path.size;

    if (before == after)
        return STATUS_OK;
    TRY(enter_member(&differ->path, name, fault));
    TRY(compare(differ, before, after, fault));
    buffer_truncate(&differ->path, length);
    return STATUS_OK;
}

static status_t compare_objects(differ_t *differ, const json_t *before, const json_t *after,
                                fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach ((json_t *)before, name, value)
        TRY(compare_member(differ, name, value, json_object_get(after, name), fault));
    json_object_foreach ((json_t *)after, name, value)
        if (json_object_get(before, name) == NULL)
            TRY(compare_member(differ, name, NULL, value, fault));
    return STATUS_OK;
}

static status_t compare_lists(differ_t *differ, const json_t *before, const json_t *after,
                              fault_t *fault)
{
    size_t length = differ->path.size;

    for (size_t i = 0; i < json_array_size(before) || i < json_array_size(after); i++) {
        if (json_array_get(before, i) == json_array_get(after, i))
            continue;
        buffer_printf(&differ->path, "[%zu]", i);
        TRY(buffer_check(&differ->path, fault));
        TRY(compare(differ, json_array_get(before, i), json_array_get(after, i), fault));
        buffer_truncate(&differ->path, length);
    }
    return STATUS_OK;
}

static bool lists_objects(const json_t *value)
{
    DOC_EACH (item, (json_t *)value)
        if (!json_is_object(item))
            return false;
    return json_is_array(value);
}

static status_t compare(differ_t *differ, const json_t *before, const json_t *after, fault_t *fault)
{
    const char *operation = before == NULL ? "added" : after == NULL ? "removed" : "modified";

    if (json_is_object(before) && json_is_object(after))
        return compare_objects(differ, before, after, fault);
    if (lists_objects(before) && lists_objects(after))
        return compare_lists(differ, before, after, fault);
    if (doc_equal(before, after))
        return STATUS_OK;
    return doc_push(differ->changes,
                    json_pack("{ss sO? sO? ss}", "field", buffer_text(&differ->path), "before",
                              before, "after", after, "operation", operation),
                    fault);
}

static void differ_free(differ_t *differ)
{
    json_decref(differ->changes);
    buffer_free(&differ->path);
}

status_t diff_compose(json_t **diff, const json_t *before, const json_t *after, fault_t *fault)
{
    SCOPED(differ_free) differ_t differ = {0};

    TRY(doc_pack(&differ.changes, fault, "[]"));
    TRY(compare_objects(&differ, before, after, fault));
    *diff = TAKE(differ.changes);
    return STATUS_OK;
}
