/* Bundles as downloads. */
#include "agent/server/handlers.h"

#include "agent/signer/calls/calls.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/bundle/writer.h"

static const char *media_type(const char *format)
{
    if (text_equal(format, "tar"))
        return "application/x-tar";
    if (text_equal(format, "zip"))
        return "application/zip";
    return text_equal(format, "tar.zst") ? "application/zstd" : "application/gzip";
}

/* It is whole and checked before its first byte is sent, so a failure is never a short archive. */
status_t exchange_reply_bundle(exchange_t *exchange, const char *format,
                               status_t (*write)(exchange_t *exchange, const sink_t *sink,
                                                 fault_t *fault),
                               fault_t *fault)
{
    reply_t *reply = &exchange->reply;
    SCOPED(bundle_writer_close) bundle_writer_t *writer = NULL;

    reply->type = media_type(format);
    buffer_printf(&reply->file_name, "evidence.%s", format);
    TRY(buffer_check(&reply->file_name, fault));
    TRY(file_open_temporary(&reply->fd, NULL, fault));
    TRY(bundle_writer_open_descriptor(&writer, reply->fd, reply->file_name.data, fault));
    sink_t sink = bundle_writer_sink(writer);
    TRY(write(exchange, &sink, fault));
    return bundle_writer_commit(writer, fault);
}

static status_t write_export(exchange_t *exchange, const sink_t *sink, fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};

    return call_export(&verdict, exchange->signer, exchange->request.fields, sink, fault);
}

status_t serve_bundle(exchange_t *exchange, fault_t *fault)
{
    return exchange_reply_bundle(
        exchange, doc_text_or(exchange->request.fields, "format", "tar.gz"), write_export, fault);
}
