#include "common/bundle/stream.h"

typedef struct {
    const digest_map_t *wanted;
    status_t (*found)(void *context, const digest_t *hash, span_t bytes, fault_t *fault);
    void *context;
    buffer_t bytes;
} fetch_t;

static status_t tee_manifest(void *context, span_t text, fault_t *fault)
{
    const sink_t *pair = context;

    for (size_t i = 0; i < 2; i++)
        if (pair[i].manifest != NULL)
            TRY(pair[i].manifest(pair[i].context, text, fault));
    return STATUS_OK;
}

static status_t tee_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    const sink_t *pair = context;

    for (size_t i = 0; i < 2; i++)
        if (pair[i].line != NULL)
            TRY(pair[i].line(pair[i].context, text, number, fault));
    return STATUS_OK;
}

static status_t tee_attachment(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    const sink_t *pair = context;

    for (size_t i = 0; i < 2; i++)
        if (pair[i].attachment != NULL)
            TRY(pair[i].attachment(pair[i].context, piece, fault));
    return STATUS_OK;
}

status_t sink_flush(const sink_t *sink, status_t status, fault_t *fault)
{
    fault_t earlier;

    if (sink->flush == NULL || sink->flush(sink->context, &earlier) == STATUS_OK)
        return status;
    *fault = earlier;
    return fault_status(fault);
}

static status_t tee_flush(void *context, fault_t *fault)
{
    const sink_t *pair = context;

    TRY(sink_flush(&pair[0], STATUS_OK, fault));
    return sink_flush(&pair[1], STATUS_OK, fault);
}

sink_t sink_tee(const sink_t pair[2])
{
    return (sink_t){(void *)pair, tee_manifest, tee_line, tee_attachment, tee_flush};
}

status_t attachment_check(const digest_t *name, const digest_t *actual, fault_t *fault)
{
    if (digest_equal(name, actual))
        return STATUS_OK;
    return fault_no(fault, "attachment.hash_mismatch",
                    "attachment %s was changed: it does not hash to its name",
                    digest_format(name).text);
}

static status_t fetch_piece(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    fetch_t *fetch = context;
    digest_t actual;

    if (digest_map_find(fetch->wanted, &piece->name) == NULL)
        return STATUS_OK;
    buffer_append_span(&fetch->bytes, piece->bytes);
    if (!piece->last || fetch->bytes.failed)
        return buffer_check(&fetch->bytes, fault);
    TRY(digest_of(&actual, buffer_span(&fetch->bytes), fault));
    TRY(attachment_check(&piece->name, &actual, fault));
    TRY(fetch->found(fetch->context, &actual, buffer_span(&fetch->bytes), fault));
    buffer_truncate(&fetch->bytes, 0);
    return STATUS_OK;
}

status_t source_fetch(const source_t *source, const digest_map_t *wanted,
                      status_t (*found)(void *context, const digest_t *hash, span_t bytes,
                                        fault_t *fault),
                      void *context, fault_t *fault)
{
    fetch_t fetch = {wanted, found, context};
    status_t status = STATUS_OK;

    if (wanted->count > 0)
        status = source->stream(source->self, &(sink_t){&fetch, .attachment = fetch_piece}, fault);
    buffer_free(&fetch.bytes);
    return status;
}
