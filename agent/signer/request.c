#include "agent/signer/request.h"

status_t request_start_fields(json_t **fields, fault_t *fault)
{
    return doc_pack(fields, fault, "{s[] s[] s[] s[]}", "targets", "components", "artifacts",
                    "approvers");
}

status_t request_init(request_t *request, fault_t *fault)
{
    *request = (request_t){.attachments.value_size = sizeof(buffer_t)};
    return request_start_fields(&request->fields, fault);
}

void request_free(request_t *request)
{
    for (size_t i = 0; i < request->attachments.count; i++)
        buffer_free(digest_map_value_at(&request->attachments, i));
    digest_map_free(&request->attachments);
    json_decrefp(&request->fields);
}

const buffer_t *request_attachment(const request_t *request, const digest_t *hash)
{
    return digest_map_find(&request->attachments, hash);
}

static bool lists(const json_t *artifacts, const char *type, const digest_t *hash)
{
    DOC_EACH (artifact, (json_t *)artifacts)
        if (doc_text_is(artifact, "type", type) &&
            digest_is(hash, doc_text(artifact, "contentHash")))
            return true;
    return false;
}

status_t request_attach(digest_t *hash, request_t *request, const char *type, const char *name,
                        buffer_t *bytes, fault_t *fault)
{
    json_t *artifacts = doc_get(request->fields, "artifacts");
    json_t *artifact;

    TRY(digest_of(hash, buffer_span(bytes), fault));
    if (request_attachment(request, hash) == NULL) {
        TRY(digest_map_put(&request->attachments, hash, bytes, fault));
        *bytes = (buffer_t){0};
    }
    if (type == NULL || lists(artifacts, type, hash))
        return STATUS_OK;
    TRY(doc_pack(&artifact, fault, "{ss so ss}", "type", type, "name", doc_string(name),
                 "contentHash", digest_format(hash).text));
    return doc_push(artifacts, artifact, fault);
}
