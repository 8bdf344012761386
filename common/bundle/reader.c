#include "common/bundle/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/lines.h"
#include "common/base/text.h"
#include "common/bundle/ambiguity.h"
#include "common/bundle/container.h"

#define LIMIT_HELD_BYTES (1024 * MIB)
#define LIMIT_LITTER_BYTES (16 * MIB)

struct bundle {
    char *path;
    int fd;
    bool is_folder;
    bool is_zip;
    buffer_t head; /* its first bytes; of a pipe that must be held, all of them */
    bool is_held;
    off_t rest;    /* where the file goes on after `head`; -1 for a pipe */
    span_t mapped; /* a zip in a file */
    uint64_t cap_mib;
};

/* One pass. */
typedef struct {
    container_t *container;
    const sink_t *sink;
    members_t members;
    size_t litter_bytes;
} pass_t;

static status_t read_within(span_t *piece, size_t *total, pass_t *pass, size_t limit,
                            fault_t *fault)
{
    TRY(container_read(piece, pass->container, fault));
    *total += piece->size;
    if (*total > limit)
        return fault_input(fault, "larger than the limit of %zu MiB", limit / MIB);
    return STATUS_OK;
}

static status_t stream_manifest(pass_t *pass, fault_t *fault)
{
    SCOPED(decoder_free) decoder_t decoder = {0};
    SCOPED(buffer_free) buffer_t text = {0};
    size_t total = 0;
    span_t piece;

    do {
        TRY(read_within(&piece, &total, pass, LIMIT_RECORD_BYTES, fault));
        TRY(decoder_feed(&text, &decoder, piece, piece.size == 0, fault));
    } while (piece.size > 0);
    return pass->sink->manifest(pass->sink->context, buffer_span(&text), fault);
}

static status_t stream_records(pass_t *pass, fault_t *fault)
{
    SCOPED(lines_free) lines_t lines = {pass->sink->line, pass->sink->context, LIMIT_RECORD_BYTES};
    span_t piece;

    do {
        TRY(container_read(&piece, pass->container, fault));
        TRY(lines_feed(&lines, piece, piece.size == 0, fault));
    } while (piece.size > 0);
    return STATUS_OK;
}

static status_t stream_attachment(pass_t *pass, const digest_t *name, fault_t *fault)
{
    attachment_piece_t piece = {.name = *name};

    for (size_t total = 0; !piece.last;) {
        TRY(read_within(&piece.bytes, &total, pass, LIMIT_ATTACHMENT_BYTES, fault));
        piece.last = piece.bytes.size == 0;
        TRY(pass->sink->attachment(pass->sink->context, &piece, fault));
    }
    return STATUS_OK;
}

/* Read, not skipped, so that litter cannot be a way to decompress without end. */
static status_t drain_litter(pass_t *pass, node_t node, fault_t *fault)
{
    size_t total = 0;
    span_t piece;

    do
        TRY(read_within(&piece, &total, pass, LIMIT_LITTER_BYTES, fault));
    while (piece.size > 0);
    if (node == NODE_FOLDER && total > 0)
        return fault_ambiguous(fault, "a folder has contents");
    pass->litter_bytes += total + KIB;
    if (pass->litter_bytes > LIMIT_LITTER_BYTES + pass->members.attachments.count * 16 * KIB)
        return fault_input(fault, "folder entries and archiver litter pass the limit of 16 MiB");
    return STATUS_OK;
}

static status_t stream_member(pass_t *pass, const member_t *member, node_t node, fault_t *fault)
{
    switch (member->kind) {
    case MEMBER_MANIFEST:
        return pass->sink->manifest != NULL ? stream_manifest(pass, fault) : STATUS_OK;
    case MEMBER_RECORDS:
        return pass->sink->line != NULL ? sink_flush(pass->sink, stream_records(pass, fault), fault)
                                        : STATUS_OK;
    case MEMBER_ATTACHMENT:
        return pass->sink->attachment != NULL ? stream_attachment(pass, &member->name, fault)
                                              : STATUS_OK;
    case MEMBER_IGNORED:
        break;
    }
    return drain_litter(pass, node, fault);
}

static status_t stream_members(pass_t *pass, fault_t *fault)
{
    for (;;) {
        const char *path;
        node_t node = NODE_OTHER;
        member_t member;

        TRY(container_next(&path, &node, pass->container, fault));
        if (path == NULL)
            return members_finish(&pass->members, fault);
        TRY(members_admit(&member, &pass->members, path, node, fault));
        TRY_AT(stream_member(pass, &member, node, fault), fault, "%s", path);
    }
}

static status_t open_container(container_t **container, const bundle_t *bundle, fault_t *fault)
{
    if (bundle->is_folder)
        return container_open_folder(container, bundle->path, fault);
    if (bundle->is_zip)
        return container_open_zip(
            container, bundle->is_held ? buffer_span(&bundle->head) : bundle->mapped, fault);
    /* unzip would look for a zip at its end. */
    if (text_ends_any_case(bundle->path, ".zip"))
        return fault_ambiguous(fault, "it is named .zip but does not start as one");
    if (bundle->rest >= 0 && lseek(bundle->fd, bundle->rest, SEEK_SET) < 0)
        return fault_errno(fault, STATUS_FAILED, "cannot read again");
    return container_open_tar(container, buffer_span(&bundle->head),
                              bundle->is_held ? -1 : bundle->fd, fault);
}

static status_t stream(void *self, const sink_t *sink, fault_t *fault)
{
    const bundle_t *bundle = self;
    pass_t pass = {.sink = sink};
    status_t status = open_container(&pass.container, bundle, fault);

    if (status == STATUS_OK) {
        container_cap(pass.container, bundle->cap_mib);
        status = stream_members(&pass, fault);
    }
    container_close(&pass.container);
    members_free(&pass.members);
    if (status == STATUS_OK || status == STATUS_NO)
        return status;
    return fault_context(fault, "%s", file_label(bundle->path));
}

static status_t read_head(bundle_t *bundle, fault_t *fault)
{
    static const char zip_mark[] = "PK\3\4";
    ssize_t size = 1;
    char byte;

    while (bundle->head.size < strlen(zip_mark) && !bundle->head.failed &&
           (size = TEMP_FAILURE_RETRY(read(bundle->fd, &byte, 1))) > 0)
        buffer_append_char(&bundle->head, byte);
    if (size < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
    bundle->is_zip = span_equal(buffer_span(&bundle->head), span_of(zip_mark));
    return buffer_check(&bundle->head, fault);
}

static status_t map_file(bundle_t *bundle, size_t size, fault_t *fault)
{
    const void *data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, bundle->fd, 0);

    if (data == MAP_FAILED)
        return fault_errno(fault, STATUS_FAILED, "cannot map the file");
    bundle->mapped = (span_t){data, size};
    return STATUS_OK;
}

/* A zip is read from its end, so one in a pipe is held too. */
/* Without a descriptor, it opens the bundle's path. */
static status_t open_path(bundle_t *bundle, int fd, bundle_use_t use, fault_t *fault)
{
    const char *path = bundle->path;
    struct stat about;

    bundle->fd = fd >= 0 ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (bundle->fd < 0 || fstat(bundle->fd, &about) != 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot open");
    bundle->is_folder = S_ISDIR(about.st_mode);
    if (bundle->is_folder)
        return STATUS_OK;
    TRY(read_head(bundle, fault));
    bundle->rest = S_ISREG(about.st_mode) ? lseek(bundle->fd, 0, SEEK_CUR) : -1;
    bundle->is_held = bundle->rest < 0 && (use == BUNDLE_MANY_PASSES || bundle->is_zip);
    if (bundle->is_held)
        return file_read_descriptor(&bundle->head, bundle->fd, LIMIT_HELD_BYTES, fault);
    return bundle->is_zip ? map_file(bundle, (size_t)about.st_size, fault) : STATUS_OK;
}

static status_t open_bundle(bundle_t **bundle, const char *path, int fd, bundle_use_t use,
                            fault_t *fault)
{
    SCOPED(bundle_close) bundle_t *opened = calloc(1, sizeof(*opened));

    if (opened == NULL)
        return fault_memory(fault);
    opened->fd = -1;
    if ((opened->path = strdup(path)) == NULL)
        return fault_memory(fault);
    TRY_AT(open_path(opened, fd, use, fault), fault, "%s", file_label(path));
    *bundle = TAKE(opened);
    return STATUS_OK;
}

status_t bundle_open(bundle_t **bundle, const char *path, bundle_use_t use, fault_t *fault)
{
    return open_bundle(bundle, path, strcmp(path, "-") == 0 ? STDIN_FILENO : -1, use, fault);
}

status_t bundle_open_descriptor(bundle_t **bundle, int fd, const char *label, fault_t *fault)
{
    return open_bundle(bundle, label, fd, BUNDLE_MANY_PASSES, fault);
}

void bundle_cap(bundle_t *bundle, uint64_t mib)
{
    bundle->cap_mib = mib;
}

source_t bundle_source(bundle_t *bundle)
{
    return (source_t){bundle, stream};
}

void bundle_close(bundle_t **bundle)
{
    if (*bundle == NULL)
        return;
    descriptor_close(&(*bundle)->fd);
    buffer_free(&(*bundle)->head);
    if ((*bundle)->mapped.size > 0)
        munmap((void *)(*bundle)->mapped.data, (*bundle)->mapped.size);
    free((*bundle)->path);
    memory_free(bundle);
}

static status_t keep_manifest(void *context, span_t text, fault_t *fault)
{
    return record_parse(context, text, fault);
}

static status_t drop_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    (void)context, (void)text, (void)number, (void)fault;
    return STATUS_OK;
}

static status_t drop_piece(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    (void)context, (void)piece, (void)fault;
    return STATUS_OK;
}

/* A tar's members are unpacked even to be skipped, so they are read, which applies their limits. */
static sink_t manifest_sink(record_t *manifest, const bundle_t *bundle)
{
    if (bundle->is_folder || bundle->is_zip)
        return (sink_t){manifest, keep_manifest};
    return (sink_t){manifest, keep_manifest, drop_line, drop_piece};
}

/* A manifest is small, so what does not fit here is an archive. */
static bool read_as_json(buffer_t *text, const bundle_t *bundle)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    fault_t ignored;

    if (bundle->is_folder || bundle->head.size > LIMIT_SETTINGS_BYTES)
        return false;
    buffer_append_span(&bytes, buffer_span(&bundle->head));
    return (bundle->is_held || file_read_descriptor(&bytes, bundle->fd, LIMIT_SETTINGS_BYTES,
                                                    &ignored) == STATUS_OK) &&
           encoding_decode(text, buffer_span(&bytes), &ignored) == STATUS_OK &&
           span_starts_with(text_trim(buffer_span(text)), span_of("{"));
}

status_t bundle_load_manifest(record_t *manifest, const char *path, uint64_t cap_mib,
                              fault_t *fault)
{
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(bundle_open(&bundle, path, BUNDLE_MANY_PASSES, fault));
    bundle_cap(bundle, cap_mib);
    sink_t sink = manifest_sink(manifest, bundle);
    status_t status = read_as_json(&text, bundle)
                          ? record_parse(manifest, buffer_span(&text), fault)
                          : stream(bundle, &sink, fault);
    if (status == STATUS_NO)
        return fault_input(fault, "%s: not a manifest or a bundle: %s", file_label(path),
                           fault->message);
    return status;
}
