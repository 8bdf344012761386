/* A reply, or a fault, as HTTP. */
#include "agent/server/http/http.h"

#include <sys/stat.h>

#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/json/jcs.h"

#define STREAM_BLOCK_BYTES (32 * KIB)
#define MOST_HELD_BYTES MIB

static const struct {
    const char *code;
    unsigned status;
} statuses[] = {
    {CODE_UNAUTHENTICATED, 401}, {CODE_FORBIDDEN, 403},  {CODE_NOT_FOUND, 404},
    {CODE_DISABLED, 404},        {CODE_METHOD, 405},     {CODE_NOT_READY, 409},
    {CODE_TOO_LARGE, 413},       {CODE_MEDIA_TYPE, 415}, {CODE_TOO_MANY, 429},
    {"ledger.damaged", 500},
};

static const char *const every_reply[][2] = {
    {"Cache-Control", "no-store"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
};

typedef struct {
    reply_stream_t stream;
    buffer_t pending;
    size_t sent;
} streaming_t;

static unsigned status_of(const fault_t *fault)
{
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        if (text_equal(fault->code, statuses[i].code))
            return statuses[i].status;
    return fault->status == STATUS_NO ? 422 : fault->status == STATUS_BAD_INPUT ? 400 : 503;
}

void reply_refuse(reply_t *reply, const fault_t *fault, const char *reference)
{
    reply->status = status_of(fault);
    reply->type = NULL;
    buffer_free(&reply->bytes);
    buffer_free(&reply->file_name);
    buffer_free(&reply->next_page);
    json_decref(reply->json);
    reply->json = json_pack("{so}", "error", fault_for_client(fault, reference));
}

static status_t write_json(reply_t *reply, fault_t *fault)
{
    if (reply->json == NULL)
        return STATUS_OK;
    TRY(jcs_write_line(&reply->bytes, reply->json, fault));
    buffer_append_char(&reply->bytes, '\n');
    json_decrefp(&reply->json);
    return buffer_check(&reply->bytes, fault);
}

status_t reply_settle(reply_t *reply, bool may_spill, fault_t *fault)
{
    TRY(write_json(reply, fault));
    if (!may_spill || reply->bytes.size <= MOST_HELD_BYTES)
        return STATUS_OK;
    TRY(buffer_check(&reply->bytes, fault));
    TRY(file_open_temporary(&reply->fd, NULL, fault));
    TRY(file_write_descriptor(reply->fd, buffer_span(&reply->bytes), fault));
    buffer_free(&reply->bytes);
    return STATUS_OK;
}

static ssize_t read_stream(void *context, uint64_t position, char *out, size_t room)
{
    streaming_t *streaming = context;
    fault_t ignored;

    (void)position;
    if (streaming->sent == streaming->pending.size) {
        buffer_truncate(&streaming->pending, streaming->sent = 0);
        if (streaming->stream.next(streaming->stream.context, &streaming->pending, &ignored))
            return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    span_t rest = span_after(buffer_span(&streaming->pending), streaming->sent);
    size_t size = rest.size < room ? rest.size : room;
    memcpy(out, rest.data, size);
    streaming->sent += size;
    return size > 0 ? (ssize_t)size : MHD_CONTENT_READER_END_OF_STREAM;
}

static void free_stream(void *context)
{
    streaming_t *streaming = context;

    streaming->stream.free(streaming->stream.context);
    buffer_free(&streaming->pending);
    free(streaming);
}

static struct MHD_Response *from_stream(reply_t *reply)
{
    streaming_t *streaming = malloc(sizeof(*streaming));

    if (streaming == NULL)
        return NULL;
    *streaming = (streaming_t){reply->stream};
    reply->stream.context = NULL;
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, STREAM_BLOCK_BYTES, read_stream, streaming, free_stream);
    if (response == NULL)
        free_stream(streaming);
    return response;
}

static struct MHD_Response *from_file(reply_t *reply)
{
    struct MHD_Response *response = NULL;
    struct stat about;

    if (fstat(reply->fd, &about) == 0)
        response = MHD_create_response_from_fd64((uint64_t)about.st_size, reply->fd);
    if (response != NULL)
        descriptor_take(&reply->fd);
    return response;
}

static struct MHD_Response *create_response(reply_t *reply)
{
    fault_t ignored;

    if (reply->status >= 400) {
        if (reply->json == NULL || write_json(reply, &ignored) != STATUS_OK)
            return NULL;
    } else if (reply->stream.context != NULL) {
        return from_stream(reply);
    } else if (reply->fd >= 0) {
        return from_file(reply);
    }
    if (reply->bytes.failed)
        return NULL;
    return MHD_create_response_from_buffer(reply->bytes.size, (void *)buffer_text(&reply->bytes),
                                           MHD_RESPMEM_MUST_COPY);
}

static bool add_header(struct MHD_Response *response, const char *name, const char *value)
{
    return value == NULL || value[0] == '\0' ||
           MHD_add_response_header(response, name, value) == MHD_YES;
}

static bool add_headers(struct MHD_Response *response, const exchange_t *exchange)
{
    const reply_t *reply = &exchange->reply;
    SCOPED(buffer_free) buffer_t disposition = {0};
    SCOPED(buffer_free) buffer_t methods = {0};
    bool added = true;

    if (reply->file_name.size > 0)
        buffer_printf(&disposition, "attachment; filename=\"%s\"", reply->file_name.data);
    if (reply->status == 405)
        router_append_methods(&methods, exchange->path);
    for (size_t i = 0; i < COUNT_OF(every_reply); i++)
        added &= add_header(response, every_reply[i][0], every_reply[i][1]);
    return added && !disposition.failed && !reply->file_name.failed &&
           add_header(response, "Content-Type", reply->type ? reply->type : "application/json") &&
           add_header(response, "Content-Disposition", disposition.data) &&
           add_header(response, "Link", reply->next_page.data) &&
           add_header(response, "Relevi-Note", reply->note.data) &&
           add_header(response, "Allow", methods.data) &&
           add_header(response, "WWW-Authenticate", reply->status == 401 ? "Bearer" : NULL) &&
           add_header(response, "X-Accel-Buffering", reply->stream.next != NULL ? "no" : NULL) &&
           add_header(response, "Retry-After",
                      reply->status == 429 || reply->status == 503 ? "1" : NULL);
}

/* Without memory for a whole reply, the connection is dropped: half a reply could mislead. */
enum MHD_Result reply_send(struct MHD_Connection *connection, exchange_t *exchange)
{
    struct MHD_Response *response = create_response(&exchange->reply);
    enum MHD_Result result = MHD_NO;

    if (response == NULL)
        return MHD_NO;
    if (add_headers(response, exchange))
        result = MHD_queue_response(connection, exchange->reply.status, response);
    MHD_destroy_response(response);
    return result;
}
