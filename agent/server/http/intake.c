/* A body is JSON, or a form whose parts are that JSON and the attachments, named by their hashes.
 */
#include "agent/server/http/http.h"

#include "common/base/encoding.h"
#include "common/base/limits.h"
#include "common/base/text.h"

#define FORM_TYPE "multipart/form-data"
#define JSON_TYPE "application/json"
#define FORM_BUFFER_BYTES (64 * KIB)
/* Others' uploads never keep this much out, or an owner could not revoke their token. */
#define SMALL_BODY_BYTES (64 * KIB)

enum {
    BODIES_HELD = 4 /* of the largest size, in all connections together */
};

static status_t refuse_size(const intake_t *intake, fault_t *fault)
{
    bool is_setting = intake->limit == intake->listener->server->settings->body_limit;

    return fault_refuse(fault, CODE_TOO_LARGE, "the request passes the server's limit of %zu KiB%s",
                        intake->limit / KIB, is_setting ? " (--max-body)" : " for this route");
}

static status_t add_json(intake_t *intake, span_t piece, fault_t *fault)
{
    if (intake->json.size + piece.size > LIMIT_RECORD_BYTES)
        return fault_refuse(fault, CODE_TOO_LARGE, "the request's JSON passes the limit of %zu MiB",
                            LIMIT_RECORD_BYTES / MIB);
    buffer_append_span(&intake->json, piece);
    return buffer_check(&intake->json, fault);
}

static status_t close_part(intake_t *intake, fault_t *fault)
{
    const char *name = buffer_text(&intake->part_name);
    digest_t hash;

    if (intake->part_name.size == 0 || text_equal(name, API_REQUEST_PART))
        return STATUS_OK;
    TRY(request_attach(&hash, intake->request, NULL, NULL, &intake->part, fault));
    buffer_free(&intake->part);
    if (!digest_is(&hash, name))
        return fault_input(fault, "the form's part %s does not hash to its name", name);
    return STATUS_OK;
}

static status_t add_to_part(intake_t *intake, const char *name, span_t piece, fault_t *fault)
{
    digest_t hash;

    if (!text_equal(name, API_REQUEST_PART) && !digest_parse(&hash, name))
        return fault_input(fault, "name each part of the form \"" API_REQUEST_PART
                                  "\", or sha256: and the hash of its bytes");
    if (!text_equal(name, buffer_text(&intake->part_name))) {
        TRY(close_part(intake, fault));
        buffer_truncate(&intake->part_name, 0);
        buffer_append_text(&intake->part_name, name);
        TRY(buffer_check(&intake->part_name, fault));
    }
    if (text_equal(name, API_REQUEST_PART))
        return add_json(intake, piece, fault);
    if (intake->part.size + piece.size > LIMIT_ATTACHMENT_BYTES)
        return fault_refuse(fault, CODE_TOO_LARGE, "an attachment passes the limit of %zu MiB",
                            LIMIT_ATTACHMENT_BYTES / MIB);
    buffer_append_span(&intake->part, piece);
    return buffer_check(&intake->part, fault);
}

static enum MHD_Result on_part(void *context, enum MHD_ValueKind kind, const char *name,
                               const char *file_name, const char *type, const char *encoding,
                               const char *data, uint64_t offset, size_t size)
{
    intake_t *intake = context;

    (void)kind, (void)file_name, (void)type, (void)encoding, (void)offset;
    return add_to_part(intake, name, (span_t){data, size}, &intake->fault) == STATUS_OK ? MHD_YES
                                                                                        : MHD_NO;
}

static status_t form_fault(const intake_t *intake, fault_t *fault)
{
    if (intake->fault.status == STATUS_OK)
        return fault_input(fault, "the body is not well-formed " FORM_TYPE);
    *fault = intake->fault;
    return fault_status(fault);
}

status_t intake_begin(intake_t *intake, listener_t *listener, exchange_t *exchange,
                      struct MHD_Connection *connection, fault_t *fault)
{
    const char *length = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");
    const char *type = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Type");
    size_t limit = listener->server->settings->body_limit;
    uint64_t size = 0;

    if (exchange->route->body_limit > 0 && exchange->route->body_limit < limit)
        limit = exchange->route->body_limit;
    *intake = (intake_t){listener, &exchange->request, limit, .json.secret = true};
    if (length != NULL && (!text_to_count(&size, length) || size > limit))
        return refuse_size(intake, fault);
    if (type == NULL || text_starts_any_case(type, span_of(JSON_TYPE)) ||
        (length != NULL && size == 0))
        return STATUS_OK;
    if (!text_starts_any_case(type, span_of(FORM_TYPE)))
        return fault_refuse(fault, CODE_MEDIA_TYPE, "send " JSON_TYPE " or " FORM_TYPE);
    intake->form = MHD_create_post_processor(connection, FORM_BUFFER_BYTES, on_part, intake);
    return intake->form != NULL ? STATUS_OK : form_fault(intake, fault);
}

status_t intake_add(intake_t *intake, span_t piece, fault_t *fault)
{
    size_t limit = intake->listener->server->settings->body_limit;
    size_t held = atomic_fetch_add(&intake->listener->held_bytes, piece.size) + piece.size;

    intake->size += piece.size;
    if (intake->size > intake->limit)
        return refuse_size(intake, fault);
    if (held > BODIES_HELD * limit && intake->size > SMALL_BODY_BYTES)
        return fault_refuse(fault, CODE_TOO_MANY, "too many large requests at once; try again");
    if (intake->form == NULL)
        return add_json(intake, piece, fault);
    return MHD_post_process(intake->form, piece.data, piece.size) == MHD_YES
               ? STATUS_OK
               : form_fault(intake, fault);
}

status_t intake_finish(json_t **body, intake_t *intake, fault_t *fault)
{
    if (intake->form != NULL && MHD_destroy_post_processor(TAKE(intake->form)) != MHD_YES)
        return form_fault(intake, fault);
    TRY(close_part(intake, fault));
    if (intake->json.size == 0)
        return doc_pack(body, fault, "{}");
    SCOPED(buffer_free) buffer_t text = {.secret = true};
    TRY_AT(encoding_decode(&text, buffer_span(&intake->json), fault), fault, "the body");
    if (doc_parse(body, buffer_span(&text), fault) != STATUS_OK) {
        fault->code = NULL; /* the parser's codes are not part of the API */
        return fault_context(fault, "the body");
    }
    TRY_AT(doc_check_integers(buffer_span(&text), fault), fault, "the body");
    return STATUS_OK;
}

void intake_free(intake_t *intake)
{
    if (intake->form != NULL)
        MHD_destroy_post_processor(intake->form);
    if (intake->listener != NULL)
        intake->listener->held_bytes -= intake->size;
    buffer_free(&intake->json);
    buffer_free(&intake->part_name);
    buffer_free(&intake->part);
    *intake = (intake_t){0};
}
