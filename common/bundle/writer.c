#include "common/bundle/writer.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <time.h>

#include "common/base/atomic_file.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/bundle/members.h"

struct bundle_writer {
    struct archive *archive;
    const char *label;
    bool to_file;
    atomic_file_t file;
    buffer_t attachment; /* one that comes in pieces */
    FILE *records; /* a tar header needs their size first, so they wait in a file with no name */
};

static status_t archive_fault(const bundle_writer_t *writer, fault_t *fault)
{
    if ((errno = archive_errno(writer->archive)) > 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot write", writer->label);
    return fault_failed(fault, "%s: cannot write: %s", writer->label,
                        archive_error_string(writer->archive));
}

static status_t spool_fault(const bundle_writer_t *writer, fault_t *fault)
{
    return fault_errno(fault, STATUS_FAILED, "%s: cannot use a temporary file", writer->label);
}

static status_t write_header(bundle_writer_t *writer, const char *name, int64_t size,
                             fault_t *fault)
{
    struct archive_entry *entry = archive_entry_new();

    if (entry == NULL)
        return fault_memory(fault);
    archive_entry_set_pathname(entry, name);
    archive_entry_set_mode(entry, AE_IFREG | 0644);
    archive_entry_set_size(entry, size);
    archive_entry_set_mtime(entry, time(NULL), 0);
    int result = archive_write_header(writer->archive, entry);
    archive_entry_free(entry);
    return result == ARCHIVE_OK ? STATUS_OK : archive_fault(writer, fault);
}

static status_t write_data(bundle_writer_t *writer, span_t bytes, fault_t *fault)
{
    if (bytes.size > 0 &&
        archive_write_data(writer->archive, bytes.data, bytes.size) != (la_ssize_t)bytes.size)
        return archive_fault(writer, fault);
    return STATUS_OK;
}

static status_t on_manifest(void *context, span_t text, fault_t *fault)
{
    TRY(write_header(context, MANIFEST_NAME, (int64_t)text.size + 1, fault));
    TRY(write_data(context, text, fault));
    return write_data(context, span_of("\n"), fault);
}

static status_t on_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    bundle_writer_t *writer = context;

    (void)number;
    if (fwrite(text.data, 1, text.size, writer->records) != text.size ||
        fputc('\n', writer->records) == EOF)
        return spool_fault(writer, fault);
    return STATUS_OK;
}

static status_t on_attachment(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    bundle_writer_t *writer = context;
    span_t bytes = piece->bytes;
    char name[sizeof(ATTACHMENTS_FOLDER) + sizeof(digest_text_t)];

    if (!piece->last || writer->attachment.size > 0) {
        buffer_append_span(&writer->attachment, bytes);
        TRY(buffer_check(&writer->attachment, fault));
        bytes = buffer_span(&writer->attachment);
    }
    if (!piece->last)
        return STATUS_OK;
    snprintf(name, sizeof(name), ATTACHMENTS_FOLDER "%s", digest_format_hex(&piece->name).text);
    TRY(write_header(writer, name, (int64_t)bytes.size, fault));
    TRY(write_data(writer, bytes, fault));
    buffer_free(&writer->attachment);
    return STATUS_OK;
}

static status_t write_records(bundle_writer_t *writer, fault_t *fault)
{
    off_t total = ftello(writer->records);
    char piece[64 * KIB];
    size_t size;

    if (total < 0 || fflush(writer->records) != 0 || fseeko(writer->records, 0, SEEK_SET) != 0)
        return spool_fault(writer, fault);
    TRY(write_header(writer, RECORDS_NAME, total, fault));
    while ((size = fread(piece, 1, sizeof(piece), writer->records)) > 0)
        TRY(write_data(writer, (span_t){piece, size}, fault));
    return ferror(writer->records) ? spool_fault(writer, fault) : STATUS_OK;
}

static int choose_format(struct archive *archive, const char *path)
{
    if (text_ends_any_case(path, ".zip"))
        return archive_write_set_format_zip(archive);
    int result = archive_write_set_format_pax_restricted(archive);
    if (result != ARCHIVE_OK || text_ends_any_case(path, ".tar"))
        return result;
    return text_ends_any_case(path, ".zst") ? archive_write_add_filter_zstd(archive)
                                            : archive_write_add_filter_gzip(archive);
}

static status_t open_spool(bundle_writer_t *writer, const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};
    SCOPED(descriptor_close) int fd = -1;

    file_append_parent(&folder, path);
    TRY(buffer_check(&folder, fault));
    TRY_AT(file_open_temporary(&fd, writer->to_file ? folder.data : NULL, fault), fault, "%s",
           writer->label);
    if ((writer->records = fdopen(fd, "w+")) == NULL)
        return spool_fault(writer, fault);
    descriptor_take(&fd);
    return STATUS_OK;
}

/* Without a descriptor, it writes the file `name`. */
static status_t open_writer(bundle_writer_t **writer, const char *name, int fd, fault_t *fault)
{
    SCOPED(bundle_writer_close) bundle_writer_t *opened = calloc(1, sizeof(*opened));

    if (opened == NULL || (opened->archive = archive_write_new()) == NULL)
        return fault_memory(fault);
    opened->to_file = fd < 0;
    if (opened->to_file)
        TRY(atomic_file_open(&opened->file, name, 0644, fault));
    opened->label = opened->to_file ? buffer_text(&opened->file.path) : name;
    TRY(open_spool(opened, name, fault));
    if (choose_format(opened->archive, name) != ARCHIVE_OK ||
        archive_write_set_bytes_in_last_block(opened->archive, 1) != ARCHIVE_OK ||
        archive_write_open_fd(opened->archive, opened->to_file ? opened->file.fd : fd) !=
            ARCHIVE_OK)
        return archive_fault(opened, fault);
    *writer = TAKE(opened);
    return STATUS_OK;
}

status_t bundle_writer_open(bundle_writer_t **writer, const char *path, fault_t *fault)
{
    return strcmp(path, "-") == 0 ? open_writer(writer, "standard output", STDOUT_FILENO, fault)
                                  : open_writer(writer, path, -1, fault);
}

status_t bundle_writer_open_descriptor(bundle_writer_t **writer, int fd, const char *name,
                                       fault_t *fault)
{
    return open_writer(writer, name, fd, fault);
}

sink_t bundle_writer_sink(bundle_writer_t *writer)
{
    return (sink_t){writer, on_manifest, on_line, on_attachment};
}

status_t bundle_writer_commit(bundle_writer_t *writer, fault_t *fault)
{
    TRY(write_records(writer, fault));
    if (archive_write_close(writer->archive) != ARCHIVE_OK)
        return archive_fault(writer, fault);
    return writer->to_file ? atomic_file_commit(&writer->file, fault) : STATUS_OK;
}

void bundle_writer_close(bundle_writer_t **writer)
{
    if (*writer == NULL)
        return;
    archive_write_free((*writer)->archive);
    atomic_file_close(&(*writer)->file);
    buffer_free(&(*writer)->attachment);
    if ((*writer)->records != NULL)
        fclose((*writer)->records);
    memory_free(writer);
}
