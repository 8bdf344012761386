#include "agent/host/settings.h"

#include "agent/host/setting.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/evidence/sticker.h"
#include "common/json/outline.h"

typedef struct {
    outline_t outline;
    buffer_t folder; /* where relative paths start */
} file_t;

static void file_free(file_t *file)
{
    outline_free(&file->outline);
    buffer_free(&file->folder);
}

static status_t put(json_t *object, const setting_t *setting, const char *text, const char *base,
                    fault_t *fault)
{
    json_auto_t *value = NULL;

    if (text == NULL)
        return fault_input(fault, "it takes %s",
                           setting->flags & SETTING_LIST ? "a list of values" : "one value");
    TRY(setting_parse(&value, setting->type, text, base, fault));
    if (!(setting->flags & SETTING_LIST))
        return doc_set(object, setting->name, TAKE(value), fault);
    if (!doc_has(object, setting->name))
        TRY(doc_set(object, setting->name, json_array(), fault));
    return doc_push(doc_get(object, setting->name), TAKE(value), fault);
}

status_t settings_set(json_t *object, const char *name, const char *text, fault_t *fault)
{
    const setting_t *setting;

    TRY(setting_find(&setting, name, fault));
    return put(object, setting, text, NULL, fault);
}

static status_t put_by_name(json_t *object, const setting_t *setting, json_t *written,
                            const char *base, fault_t *fault)
{
    const char *name;
    json_t *item;

    if (!json_is_object(written))
        return fault_input(fault, "it takes lines of NAME: PATH");
    TRY(doc_set(object, setting->name, json_object(), fault));
    json_object_foreach (written, name, item)
        TRY_AT(put(doc_get(object, setting->name), &(setting_t){name, setting->type},
                   doc_as_text(item), base, fault),
               fault, "%s", name);
    return STATUS_OK;
}

static status_t read_value(json_t *object, const file_t *file, const setting_t *setting,
                           json_t *written, fault_t *fault)
{
    const char *base = buffer_text(&file->folder);

    if (setting->flags & SETTING_BY_NAME)
        return put_by_name(object, setting, written, base, fault);
    if (!(setting->flags & SETTING_LIST) || !json_is_array(written))
        return put(object, setting, doc_as_text(written), base, fault);
    if (json_array_size(written) == 0)
        return fault_input(fault, "the list is empty; fill it or leave the setting out");
    DOC_EACH (item, written)
        TRY(put(object, setting, doc_as_text(item), base, fault));
    return STATUS_OK;
}

static status_t read_member(json_t *object, const file_t *file, const json_t *mapping,
                            const char *name, fault_t *fault)
{
    bool at_top = mapping == file->outline.root;
    const setting_t *setting;

    TRY(setting_find(&setting, name, fault));
    if (!at_top && !(setting->flags & SETTING_APPLICATION))
        return fault_input(fault, "it is for the whole host; move it to the top");
    if (at_top && (setting->flags & SETTING_NOT_SHARED) && doc_has(mapping, "applications"))
        return fault_input(fault, "move it under one of the applications");
    if (text_equal(name, "applications"))
        return STATUS_OK;
    return read_value(object, file, setting, json_object_get(mapping, name), fault);
}

static status_t read_members(json_t *object, const file_t *file, json_t *mapping, fault_t *fault)
{
    const char *name;
    json_t *written;

    if (!json_is_object(mapping))
        return fault_input(fault, "line %zu: expected lines of SETTING: VALUE",
                           outline_line(&file->outline, mapping));
    json_object_foreach (mapping, name, written)
        TRY_AT(read_member(object, file, mapping, name, fault), fault, "line %zu: %s",
               outline_line(&file->outline, written), name);
    return STATUS_OK;
}

static status_t copy_members(json_t *application, const json_t *settings, unsigned flags,
                             fault_t *fault)
{
    for (const setting_t *setting = setting_table; setting->name != NULL; setting++)
        if ((setting->flags & (SETTING_APPLICATION | SETTING_NOT_SHARED)) == flags &&
            doc_has(settings, setting->name))
            TRY(doc_set(application, setting->name, json_incref(doc_get(settings, setting->name)),
                        fault));
    return STATUS_OK;
}

status_t settings_add_application(json_t **application, json_t *settings, const char *name,
                                  fault_t *fault)
{
    json_t *added;

    TRY(doc_pack(&added, fault, "{ss}", "name", name));
    TRY(doc_push(doc_get(settings, "applications"), added, fault));
    *application = added;
    return copy_members(added, settings, SETTING_APPLICATION, fault);
}

static status_t add_only_application(json_t *settings, fault_t *fault)
{
    json_t *application;

    TRY(settings_add_application(&application, settings, SETTINGS_ONLY_APPLICATION, fault));
    TRY(settings_set(application, "sticker", STICKER_DEFAULT_PATH, fault));
    return copy_members(application, settings, SETTING_APPLICATION | SETTING_NOT_SHARED, fault);
}

static status_t read_applications(json_t *settings, const file_t *file, json_t *all, fault_t *fault)
{
    json_t *application;
    const char *name;
    json_t *written;

    if (json_object_size(all) == 0)
        return fault_input(fault, "line %zu: applications: list each by name, with its sticker",
                           outline_line(&file->outline, all));
    json_object_foreach (all, name, written) {
        TRY(settings_add_application(&application, settings, name, fault));
        TRY(read_members(application, file, written, fault));
        if (doc_find(doc_get(settings, "applications"), "sticker",
                     doc_text(application, "sticker")) != application)
            return fault_input(fault, "line %zu: %s: it needs a sticker of its own",
                               outline_line(&file->outline, written), name);
    }
    return STATUS_OK;
}

static status_t read_text(json_t *settings, file_t *file, span_t text, fault_t *fault)
{
    TRY(outline_parse(&file->outline, text, fault));
    json_t *root = file->outline.root;
    TRY(read_members(settings, file, root, fault));
    if (doc_has(root, "applications"))
        return read_applications(settings, file, doc_get(root, "applications"), fault);
    return add_only_application(settings, fault);
}

status_t settings_read(json_t **settings, const char *path, fault_t *fault)
{
    SCOPED(file_free) file_t file = {0};
    SCOPED(buffer_free) buffer_t text = {0};
    json_auto_t *whole_path = NULL;

    TRY(doc_pack(settings, fault, "{s[]}", "applications"));
    if (path == NULL)
        return add_only_application(*settings, fault);
    TRY(file_read_text(&text, path, LIMIT_SETTINGS_BYTES, fault));
    TRY(settings_make_path(&whole_path, path, NULL, fault));
    file_append_parent(&file.folder, doc_as_text(whole_path));
    TRY(buffer_check(&file.folder, fault));
    TRY_AT(read_text(*settings, &file, buffer_span(&text), fault), fault, "%s", path);
    return STATUS_OK;
}

status_t settings_check_trust(const json_t *holder, fault_t *fault)
{
    if (json_array_size(doc_get(holder, "trust")) == 0)
        return fault_input(
            fault,
            "no trusted key was given; use --trust FILE, or set trust in " SETTINGS_DEFAULT_PATH);
    DOC_EACH (path, doc_get(holder, "trust"))
        if (access(doc_as_text(path), F_OK) != 0)
            return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot open", doc_as_text(path));
    return STATUS_OK;
}

status_t settings_load_trust(trust_t *trust, const json_t *holder, fault_t *fault)
{
    TRY(settings_check_trust(holder, fault));
    DOC_EACH (path, doc_get(holder, "trust"))
        TRY(trust_load(trust, doc_as_text(path), fault));
    return STATUS_OK;
}

uint64_t settings_cap(const json_t *settings)
{
    uint64_t mib = 0;

    doc_count(&mib, settings, "max_unpacked");
    return mib;
}
