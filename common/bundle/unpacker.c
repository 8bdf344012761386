#include "common/bundle/unpacker.h"

#include <errno.h>

#include "common/base/limits.h"
#include "common/bundle/ambiguity.h"

#define BLOCK_BYTES (64 * KIB)
#define LIMIT_PADDING_BYTES (16 * MIB)
#define LIMIT_HEADER_BYTES (4 * MIB) /* libarchive takes many times that to hold them */

struct unpacker {
    struct archive *archive;
    fault_t refusal;

    span_t head;
    int fd;
    int64_t input_size;
    int64_t productive_size; /* input_size when there last was output */
    int64_t data_end;        /* just past the last byte of input that is not zero */
    char input[BLOCK_BYTES];

    buffer_t window; /* the output from `window_start` on */
    int64_t window_start;
    size_t taken;
    char output[BLOCK_BYTES];
};

static ssize_t count_used(const char *data, ssize_t size)
{
    while (size > 0 && data[size - 1] == '\0')
        size--;
    return size;
}

static la_ssize_t read_input(struct archive *archive, unpacker_t *unpacker, const void **block)
{
    const char *data = *block = unpacker->head.size > 0 ? unpacker->head.data : unpacker->input;
    ssize_t size = (ssize_t)(unpacker->head.size < BLOCK_BYTES ? unpacker->head.size : BLOCK_BYTES);

    unpacker->head = span_after(unpacker->head, (size_t)size);
    if (size == 0 && unpacker->fd >= 0)
        size = TEMP_FAILURE_RETRY(read(unpacker->fd, unpacker->input, BLOCK_BYTES));
    if (size < 0) {
        archive_set_error(archive, errno, "cannot read");
        return size;
    }
    ssize_t used = count_used(data, size);
    if (used > 0)
        unpacker->data_end = unpacker->input_size + used;
    unpacker->input_size += size;
    return size;
}

/* A gzip header may be of any length, and libarchive holds it whole. */
static la_ssize_t feed_filter(struct archive *archive, void *context, const void **block)
{
    unpacker_t *unpacker = context;

    if (unpacker->input_size - unpacker->productive_size <= (int64_t)LIMIT_HEADER_BYTES)
        return read_input(archive, unpacker, block);
    (void)fault_input(&unpacker->refusal, "headers pass the limit of 4 MiB");
    return ARCHIVE_FATAL;
}

static int filter_for(span_t start)
{
    bool is_skippable_frame = start.size > 0 && (start.data[0] & 0xf0) == 0x50 &&
                              span_starts_with(span_after(start, 1), span_of("\x2a\x4d\x18"));

    if (span_starts_with(start, span_of("\x1f\x8b\x08")))
        return ARCHIVE_FILTER_GZIP;
    if (span_starts_with(start, span_of("\x28\xb5\x2f\xfd")) || is_skippable_frame)
        return ARCHIVE_FILTER_ZSTD;
    return ARCHIVE_FILTER_NONE;
}

/* Left to choose, libarchive would undo layer after layer before any limit could be applied. */
static status_t choose_filter(struct archive *archive, span_t head, fault_t *fault)
{
    /* Anything but ARCHIVE_OK from a filter means that libarchive would run an outside program. */
    if ((filter_for(head) == ARCHIVE_FILTER_NONE ||
         archive_read_append_filter(archive, filter_for(head)) == ARCHIVE_OK) &&
        archive_read_support_format_raw(archive) == ARCHIVE_OK)
        return STATUS_OK;
    return fault_failed(fault, "this libarchive cannot read gzip and zstd by itself");
}

static status_t refuse_start(const unpacker_t *unpacker, int filter, fault_t *fault)
{
    if (unpacker_refusal(unpacker) != NULL)
        return fault_input(fault, "%s", unpacker->refusal.message);
    return fault_input(
        fault, "the archive is empty, damaged or cut short%s",
        filter == ARCHIVE_FILTER_ZSTD ? ", or its zstd window passes the limit of 128 MiB" : "");
}

status_t unpacker_open(unpacker_t **unpacker, span_t head, int fd, fault_t *fault)
{
    struct archive_entry *entry;

    if ((*unpacker = calloc(1, sizeof(**unpacker))) == NULL ||
        ((*unpacker)->archive = archive_read_new()) == NULL)
        return fault_memory(fault);
    struct archive *archive = (*unpacker)->archive;
    (*unpacker)->head = head;
    (*unpacker)->fd = fd;
    TRY(choose_filter(archive, head, fault));
    if (archive_read_open(archive, *unpacker, NULL, feed_filter, NULL) != ARCHIVE_OK ||
        archive_read_next_header(archive, &entry) != ARCHIVE_OK)
        return refuse_start(*unpacker, filter_for(head), fault);
    return STATUS_OK;
}

void unpacker_close(unpacker_t **unpacker)
{
    if (*unpacker == NULL)
        return;
    archive_read_free((*unpacker)->archive);
    buffer_free(&(*unpacker)->window);
    memory_free(unpacker);
}

static void forget_taken(unpacker_t *unpacker)
{
    buffer_t *window = &unpacker->window;

    if (unpacker->taken == 0)
        return;
    memmove(window->data, window->data + unpacker->taken, window->size - unpacker->taken);
    buffer_truncate(window, window->size - unpacker->taken);
    unpacker->window_start += (int64_t)unpacker->taken;
    unpacker->taken = 0;
}

/* A member's data is taken as it comes, so only headers and padding pile up in the window. */
static status_t keep_output(unpacker_t *unpacker, span_t output, fault_t *fault)
{
    buffer_t *window = &unpacker->window;

    forget_taken(unpacker);
    if (unpacker->window_start == 0 && window->size == 0 &&
        filter_for(output) != ARCHIVE_FILTER_NONE)
        return fault_input(fault, "compressed more than once; undo the outer compression");
    buffer_append_span(window, output);
    TRY(buffer_check(window, fault));
    if (window->size > LIMIT_PADDING_BYTES)
        return fault_input(fault, "headers and padding pass the limit of 16 MiB");
    if (window->size > LIMIT_HEADER_BYTES && count_used(output.data, (ssize_t)output.size) > 0)
        return fault_input(fault, "headers pass the limit of 4 MiB");
    unpacker->productive_size = unpacker->input_size;
    return STATUS_OK;
}

const fault_t *unpacker_refusal(const unpacker_t *unpacker)
{
    return unpacker != NULL && unpacker->refusal.status != STATUS_OK ? &unpacker->refusal : NULL;
}

la_ssize_t unpacker_read(struct archive *reader, void *context, const void **block)
{
    unpacker_t *unpacker = context;
    la_ssize_t size = archive_read_data(unpacker->archive, unpacker->output, BLOCK_BYTES);

    if (size < 0) {
        archive_copy_error(reader, unpacker->archive);
        return size;
    }
    if (keep_output(unpacker, (span_t){unpacker->output, (size_t)size}, &unpacker->refusal) !=
        STATUS_OK)
        return ARCHIVE_FATAL;
    *block = unpacker->output;
    return size;
}

span_t unpacker_take(unpacker_t *unpacker, int64_t offset)
{
    span_t rest = span_after(buffer_span(&unpacker->window), unpacker->taken);
    size_t wanted = (size_t)(offset - unpacker->window_start) - unpacker->taken;

    rest.size = wanted < rest.size ? wanted : rest.size;
    unpacker->taken += rest.size;
    return rest;
}

status_t unpacker_finish(unpacker_t *unpacker, fault_t *fault)
{
    int64_t consumed = archive_filter_bytes(unpacker->archive, -1);
    const void *block;
    la_ssize_t size;

    do
        size = read_input(unpacker->archive, unpacker, &block);
    while (size > 0 && unpacker->input_size - consumed <= (int64_t)LIMIT_PADDING_BYTES);
    if (size < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
    if (size > 0 || unpacker->data_end > consumed)
        return fault_ambiguous(fault, "more data follows the archive");
    return STATUS_OK;
}
