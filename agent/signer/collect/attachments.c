/* Files that are kept whole, beside a packet: byte for byte, but for the secrets in a log. */
#include "agent/signer/collect/collect.h"

#include "common/base/encoding.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"

#define LOG_TAIL_BYTES (4 * KIB)

/* A second read of standard input would attach an empty file in place of the evidence. */
static status_t note_path(collecting_t *collecting, const char *path, fault_t *fault)
{
    if (text_equal(path, "-")) {
        if (collecting->used_standard_input)
            return fault_input(fault, "standard input can be read only once; name a file");
        collecting->used_standard_input = true;
        return STATUS_OK;
    }
    SCOPED(memory_free) char *full = realpath(path, NULL);
    if (full != NULL && json_object_set_nocheck(collecting->attached_paths, full, json_true()) != 0)
        return fault_memory(fault);
    return STATUS_OK;
}

status_t collect_attachment(digest_t *hash, collecting_t *collecting, const char *type,
                            const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};

    TRY(text_check_name(type, "attachment type", fault));
    TRY(note_path(collecting, path, fault));
    TRY(file_read(&bytes, path, LIMIT_ATTACHMENT_BYTES, fault));
    if (screen_is_log(type))
        TRY(secrets_mask(&bytes, &collecting->masked, &collecting->secrets, fault));
    return request_attach(hash, collecting->request, type, file_base_name(file_label(path)), &bytes,
                          fault);
}

/* Starts at a line if one starts in the tail, and otherwise at a character. */
static span_t tail_of(span_t text)
{
    if (text.size <= LOG_TAIL_BYTES)
        return text;
    text = span_after(text, text.size - LOG_TAIL_BYTES);
    const char *line_end = memchr(text.data, '\n', text.size - 1);
    if (line_end != NULL)
        return span_after(text, (size_t)(line_end - text.data) + 1);
    for (int i = 0; i < 3 && (text.data[0] & 0xc0) == 0x80; i++)
        text = span_after(text, 1);
    return text;
}

/* A log is never refused for its encoding: a deployment that failed must still be recorded. */
static status_t collect_log(collecting_t *collecting, const char *path, fault_t *fault)
{
    request_t *request = collecting->request;
    SCOPED(decoder_free) decoder_t decoder = {0};
    SCOPED(buffer_free) buffer_t text = {0};
    SCOPED(buffer_free) buffer_t tail = {0};
    digest_t hash;

    TRY(collect_attachment(&hash, collecting, "log", path, fault));
    status_t status =
        decoder_feed(&text, &decoder, buffer_span(request_attachment(request, &hash)), true, fault);
    if (status == STATUS_FAILED)
        return status;
    text_append_repaired(&tail, tail_of(buffer_span(&text)));
    TRY(buffer_check(&tail, fault));
    /* The log is masked already, but cutting and decoding it can make something look new. */
    TRY(secrets_mask(&tail, &(size_t){0}, &collecting->secrets, fault));
    return doc_set(request->fields, "logs", json_string(buffer_text(&tail)), fault);
}

status_t collect_attachments(collecting_t *collecting, fault_t *fault)
{
    const json_t *inputs = collecting->inputs;
    const char *log = inputs_text(inputs, "log");
    digest_t hash;

    DOC_EACH (pair, json_object_get(inputs, "attach"))
        TRY(collect_attachment(&hash, collecting, doc_text(pair, "name"), doc_text(pair, "value"),
                               fault));
    return log != NULL ? collect_log(collecting, log, fault) : STATUS_OK;
}
