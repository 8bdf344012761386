#include "agent/signer/secrets/screen.h"

#include <stdio.h>

#include "common/base/text.h"

/* Variables are not looked for in names and digests, which may well be a password's value too. */
static const char *const free_text[] = {"facts",   "comment",       "override", "reason",
                                        "reasons", "message",       "details",  "intent",
                                        "scope",   "credentialRef", NULL};
/* These are hashed or dropped before anything is signed. */
static const char *const never_stored[] = {"idempotencyKey", "arguments", NULL};

static const secrets_t none = {0};

typedef struct {
    const secrets_t *known;
    buffer_t path;
} screening_t;

static status_t refuse_secret(span_t text, const secrets_t *known, const char *before,
                              const char *field, fault_t *fault)
{
    const char *kind;

    TRY(secrets_find(&kind, known, text, SECRETS_CERTAIN, fault));
    if (kind == NULL)
        return STATUS_OK;
    fault_set(fault, STATUS_BAD_INPUT, SCREEN_REFUSED,
              "%s%s holds %s, and evidence is kept for ever; leave the secret out", before, field,
              kind);
    return STATUS_BAD_INPUT;
}

static status_t screen_value(screening_t *screening, json_t *value, const secrets_t *known,
                             fault_t *fault);

static status_t screen_member(screening_t *screening, const char *name, json_t *value,
                              const secrets_t *known, fault_t *fault)
{
    buffer_t *path = &screening->path;
    size_t size = path->size;

    if (size == 0 && text_is_one_of(name, never_stored))
        return STATUS_OK;
    TRY(refuse_secret(span_of(name), known, "a name in ", size > 0 ? path->data : "the request",
                      fault));
    buffer_printf(path, "%s%s", size > 0 ? "." : "", name);
    TRY(buffer_check(path, fault));
    TRY(screen_value(screening, value, text_is_one_of(name, free_text) ? screening->known : known,
                     fault));
    buffer_truncate(path, size);
    return STATUS_OK;
}

static status_t screen_value(screening_t *screening, json_t *value, const secrets_t *known,
                             fault_t *fault)
{
    size_t size = screening->path.size;
    const char *name;
    json_t *member;

    if (json_is_string(value))
        return refuse_secret((span_t){json_string_value(value), json_string_length(value)}, known,
                             "", buffer_text(&screening->path), fault);
    json_object_foreach (value, name, member)
        TRY(screen_member(screening, name, member, known, fault));
    DOC_EACH (item, value) {
        buffer_printf(&screening->path, "[%zu]", item_index);
        TRY(screen_value(screening, item, known, fault));
        buffer_truncate(&screening->path, size);
    }
    return STATUS_OK;
}

static status_t screen_fields(json_t *fields, const secrets_t *known, fault_t *fault)
{
    screening_t screening = {known};
    status_t status = screen_value(&screening, fields, &none, fault);

    buffer_free(&screening.path);
    return status;
}

bool screen_is_log(const char *artifact_type)
{
    const char *word = artifact_type;

    for (const char *at = artifact_type; *at != '\0'; at++)
        word = strchr("-_./ ", *at) != NULL ? at + 1 : word;
    return text_equal_any_case(word, "log") || text_equal_any_case(word, "logs");
}

static status_t screen_logs(digest_map_t *seen, const request_t *request, json_t *artifacts,
                            fault_t *fault)
{
    DOC_EACH (artifact, artifacts) {
        digest_t hash;

        if (!screen_is_log(doc_text_or(artifact, "type", "")) ||
            !digest_parse(&hash, doc_text(artifact, "contentHash")) ||
            request_attachment(request, &hash) == NULL || digest_map_find(seen, &hash) != NULL)
            continue;
        TRY(digest_map_put(seen, &hash, NULL, fault));
        TRY(refuse_secret(buffer_span(request_attachment(request, &hash)), &none, "the log ",
                          doc_text_or(artifact, "name", ""), fault));
    }
    return STATUS_OK;
}

status_t screen_incoming(const request_t *request, fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t seen = {0};
    json_t *fields = request->fields;

    TRY(screen_fields(fields, &none, fault));
    TRY(screen_logs(&seen, request, doc_get(fields, "artifacts"), fault));
    return screen_logs(&seen, request, doc_get(fields, "content.execution.artifacts"), fault);
}

static status_t mask_logs(json_t *execution, const secrets_t *known, fault_t *fault)
{
    const json_t *logs = doc_get(execution, "logs");
    SCOPED(buffer_free) buffer_t text = {0};
    size_t count = 0;

    if (!json_is_string(logs))
        return STATUS_OK;
    buffer_append(&text, json_string_value(logs), json_string_length(logs));
    TRY(buffer_check(&text, fault));
    TRY(secrets_mask(&text, &count, known, fault));
    return count > 0 ? doc_set(execution, "logs", json_stringn(text.data, text.size), fault)
                     : STATUS_OK;
}

status_t screen_outgoing(json_t *fields, fault_t *fault)
{
    SCOPED(secrets_free) secrets_t known = {0};

    TRY(secrets_learn(&known, environ, fault));
    TRY(mask_logs(doc_get(fields, "content.execution"), &known, fault));
    return screen_fields(fields, &known, fault);
}

status_t screen_text(const char *text, const char *field, fault_t *fault)
{
    SCOPED(secrets_free) secrets_t known = {0};

    TRY(secrets_learn(&known, environ, fault));
    return text != NULL ? refuse_secret(span_of(text), &known, "", field, fault) : STATUS_OK;
}

void screen_fault(fault_t *fault)
{
    SCOPED(secrets_free) secrets_t known = {0};
    SCOPED(buffer_free) buffer_t message = {0};
    size_t count = 0;

    buffer_append_text(&message, fault->message);
    if (buffer_check(&message, fault) == STATUS_OK &&
        secrets_learn(&known, environ, fault) == STATUS_OK &&
        secrets_mask(&message, &count, &known, fault) == STATUS_OK)
        snprintf(fault->message, sizeof(fault->message), "%s", buffer_text(&message));
}
