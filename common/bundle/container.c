#include "common/bundle/container.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <locale.h>

#include "common/base/limits.h"
#include "common/bundle/ambiguity.h"
#include "common/bundle/cap.h"
#include "common/bundle/unpacker.h"

#define PIECE_BYTES (128 * KIB)

struct container {
    struct archive *archive;
    unpacker_t *unpacker; /* for a tar */
    bool in_member;
    locale_t utf8; /* libarchive converts member names to the locale, and fails in "C" */

    FTS *folder;
    size_t root_size;
    const FTSENT *found;
    int fd;

    cap_t cap;
    uint64_t member_size; /* as its header has it */
    char piece[PIECE_BYTES];
};

static status_t archive_fault(container_t *container, const char *what, fault_t *fault)
{
    const char *reason = archive_error_string(container->archive);
    const fault_t *refusal = unpacker_refusal(container->unpacker);

    if (refusal != NULL)
        return fault_input(fault, "%s", refusal->message);
    if (archive_errno(container->archive) == ENOMEM)
        return fault_memory(fault);
    return fault_input(fault, "%s (%s)", what, reason != NULL ? reason : "it ends too soon");
}

static status_t allocate(container_t **container, fault_t *fault)
{
    if ((*container = calloc(1, sizeof(**container))) == NULL)
        return fault_memory(fault);
    (*container)->fd = -1;
    return STATUS_OK;
}

static status_t prepare_archive(container_t **container, fault_t *fault)
{
    TRY(allocate(container, fault));
    if (((*container)->archive = archive_read_new()) == NULL)
        return fault_memory(fault);
    (*container)->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    return STATUS_OK;
}

status_t container_open_tar(container_t **container, span_t head, int fd, fault_t *fault)
{
    TRY(prepare_archive(container, fault));
    TRY(unpacker_open(&(*container)->unpacker, head, fd, fault));
    struct archive *archive = (*container)->archive;
    /* Members placed after a tar's end mark must be seen, not skipped. */
    if (archive_read_support_format_tar(archive) != ARCHIVE_OK ||
        archive_read_set_options(archive, "tar:read_concatenated_archives") != ARCHIVE_OK ||
        archive_read_open(archive, (*container)->unpacker, NULL, unpacker_read, NULL) != ARCHIVE_OK)
        return archive_fault(*container, "not a tar, tar.gz, tar.zst or zip bundle", fault);
    return STATUS_OK;
}

status_t container_open_zip(container_t **container, span_t whole, fault_t *fault)
{
    TRY(ambiguity_check_zip(whole, fault));
    TRY(prepare_archive(container, fault));
    if (archive_read_support_format_zip_seekable((*container)->archive) != ARCHIVE_OK ||
        archive_read_open_memory((*container)->archive, whole.data, whole.size) != ARCHIVE_OK)
        return archive_fault(*container, "the archive is damaged", fault);
    return STATUS_OK;
}

status_t container_open_folder(container_t **container, const char *path, fault_t *fault)
{
    size_t size = strlen(path);

    TRY(allocate(container, fault));
    (*container)->root_size = size > 0 && path[size - 1] == '/' ? size : size + 1;
    (*container)->folder =
        fts_open((char *[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    if ((*container)->folder == NULL)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot open the folder");
    return STATUS_OK;
}

void container_cap(container_t *container, uint64_t mib)
{
    container->cap = (cap_t){mib};
}

void container_close(container_t **container)
{
    if (*container == NULL)
        return;
    archive_read_free((*container)->archive);
    unpacker_close(&(*container)->unpacker);
    if ((*container)->utf8 != (locale_t)0)
        freelocale((*container)->utf8);
    if ((*container)->folder != NULL)
        fts_close((*container)->folder);
    descriptor_close(&(*container)->fd);
    memory_free(container);
}

static node_t node_of(struct archive_entry *entry)
{
    if (archive_entry_hardlink(entry) != NULL || archive_entry_symlink(entry) != NULL)
        return NODE_OTHER;
    if (archive_entry_filetype(entry) == AE_IFDIR)
        return NODE_FOLDER;
    return archive_entry_filetype(entry) == AE_IFREG ? NODE_FILE : NODE_OTHER;
}

/* What the tar's reader has consumed since this was last called. */
static span_t take_consumed(container_t *container)
{
    return unpacker_take(container->unpacker, archive_filter_bytes(container->archive, 0));
}

/* Read, not skipped, so that the unpacker can forget it piece by piece. */
static status_t leave_tar_member(container_t *container, fault_t *fault)
{
    span_t piece;

    do
        TRY(container_read(&piece, container, fault));
    while (piece.size > 0);
    if (archive_read_data_skip(container->archive) != ARCHIVE_OK)
        return archive_fault(container, "the archive is damaged", fault);
    take_consumed(container);
    return STATUS_OK;
}

static status_t next_in_archive(const char **path, node_t *node, container_t *container,
                                fault_t *fault)
{
    struct archive_entry *entry = NULL;
    locale_t previous = uselocale(container->utf8);
    int result = archive_read_next_header(container->archive, &entry);

    if (result == ARCHIVE_OK) {
        *path = archive_entry_pathname(entry);
        *node = node_of(entry);
        container->member_size = (uint64_t)archive_entry_size(entry);
    }
    uselocale(previous);
    if (result != ARCHIVE_EOF && *path == NULL)
        return archive_fault(container, "the archive is damaged", fault);
    return STATUS_OK;
}

static status_t next_in_folder(const char **path, node_t *node, container_t *container,
                               fault_t *fault)
{
    const FTSENT *found;

    descriptor_close(&container->fd);
    do {
        errno = 0;
        found = container->found = fts_read(container->folder);
    } while (found != NULL && (found->fts_info == FTS_D || found->fts_info == FTS_DP));
    if (found == NULL)
        return errno == 0 ? STATUS_OK : fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
    if (found->fts_info == FTS_DNR || found->fts_info == FTS_ERR || found->fts_info == FTS_NS ||
        found->fts_pathlen < container->root_size) {
        errno = found->fts_errno;
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot read %s", found->fts_path);
    }
    *path = found->fts_path + container->root_size;
    *node = found->fts_info == FTS_F ? NODE_FILE : NODE_OTHER;
    container->member_size = (uint64_t)found->fts_statp->st_size;
    return STATUS_OK;
}

static status_t next_in_tar(const char **path, node_t *node, container_t *container, fault_t *fault)
{
    if (container->in_member)
        TRY(leave_tar_member(container, fault));
    TRY(next_in_archive(path, node, container, fault));
    container->in_member = *path != NULL;
    span_t headers = take_consumed(container);
    TRY(ambiguity_check_tar(headers, container->in_member && *node == NODE_FOLDER, fault));
    TRY(cap_claim(&container->cap, headers.size, fault));
    return container->in_member ? STATUS_OK : unpacker_finish(container->unpacker, fault);
}

status_t container_next(const char **path, node_t *node, container_t *container, fault_t *fault)
{
    *path = NULL;
    if (container->unpacker != NULL)
        TRY(next_in_tar(path, node, container, fault));
    else if (container->archive != NULL)
        TRY(next_in_archive(path, node, container, fault));
    else
        TRY(next_in_folder(path, node, container, fault));
    return *path != NULL ? cap_claim(&container->cap, container->member_size, fault) : STATUS_OK;
}

static ssize_t read_in_folder(container_t *container)
{
    if (container->found == NULL)
        return 0;
    if (container->fd < 0)
        container->fd =
            open(container->found->fts_path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (container->fd < 0)
        return -1;
    return TEMP_FAILURE_RETRY(read(container->fd, container->piece, PIECE_BYTES));
}

status_t container_read(span_t *piece, container_t *container, fault_t *fault)
{
    ssize_t size = container->archive != NULL
                       ? archive_read_data(container->archive, container->piece, PIECE_BYTES)
                       : read_in_folder(container);

    if (size < 0 && container->archive != NULL)
        return archive_fault(container, "the archive is damaged", fault);
    if (size < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
    if (container->unpacker != NULL)
        take_consumed(container);
    *piece = (span_t){container->piece, (size_t)size};
    return cap_read(&container->cap, piece->size, fault);
}
