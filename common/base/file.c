#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "common/base/encoding.h"
#include "common/base/limits.h"

#define READ_BYTES (64 * KIB)

static status_t too_large(size_t limit, fault_t *fault)
{
    if (limit % MIB == 0)
        return fault_input(fault, "larger than the limit of %zu MiB", limit / MIB);
    return fault_input(fault, "larger than the limit of %zu bytes", limit);
}

status_t file_read_descriptor(buffer_t *out, int fd, size_t limit, fault_t *fault)
{
    struct stat about;

    if (fstat(fd, &about) == 0 && S_ISREG(about.st_mode) && (size_t)about.st_size > limit)
        return too_large(limit, fault);
    for (size_t total = 0; total <= limit;) {
        char *room = buffer_reserve(out, READ_BYTES);

        if (room == NULL)
            return fault_memory(fault);
        ssize_t size = TEMP_FAILURE_RETRY(read(fd, room, READ_BYTES));
        if (size < 0)
            return fault_errno(fault, STATUS_BAD_INPUT, "cannot read");
        if (size == 0)
            return STATUS_OK;
        buffer_commit(out, (size_t)size);
        total += (size_t)size;
    }
    return too_large(limit, fault);
}

status_t file_read(buffer_t *out, const char *path, size_t limit, fault_t *fault)
{
    SCOPED(descriptor_close)
    int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot open", file_label(path));
    TRY_AT(file_read_descriptor(out, fd, limit, fault), fault, "%s", file_label(path));
    return STATUS_OK;
}

status_t file_read_text(buffer_t *out, const char *path, size_t limit, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {.secret = out->secret};

    TRY(file_read(&bytes, path, limit, fault));
    TRY_AT(encoding_decode(out, buffer_span(&bytes), fault), fault, "%s", file_label(path));
    return STATUS_OK;
}

status_t file_write_descriptor(int fd, span_t bytes, fault_t *fault)
{
    while (bytes.size > 0) {
        ssize_t size = TEMP_FAILURE_RETRY(write(fd, bytes.data, bytes.size));

        if (size < 0)
            return fault_errno(fault, STATUS_FAILED, "cannot write");
        bytes = span_after(bytes, (size_t)size);
    }
    return STATUS_OK;
}

const char *file_label(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

const char *file_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash != NULL ? slash + 1 : path;
}

void file_append_parent(buffer_t *out, const char *path)
{
    size_t size = strlen(path);

    while (size > 1 && path[size - 1] == '/')
        size--;
    while (size > 0 && path[size - 1] != '/')
        size--;
    while (size > 1 && path[size - 1] == '/')
        size--;
    buffer_append_span(out, size > 0 ? (span_t){path, size} : span_of("."));
}

status_t file_sync_parent(const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t parent = {0};

    file_append_parent(&parent, path);
    TRY(buffer_check(&parent, fault));
    SCOPED(descriptor_close)
    int fd = open(buffer_text(&parent), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* EINVAL: the file system has no such operation. */
    if (fd < 0 || (fsync(fd) != 0 && errno != EINVAL))
        return fault_errno(fault, STATUS_FAILED, "%s: cannot sync the folder", parent.data);
    return STATUS_OK;
}

status_t file_make_folder(const char *path, mode_t mode, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t parent = {0};
    struct stat about;

    if (stat(path, &about) == 0)
        return S_ISDIR(about.st_mode) ? STATUS_OK : fault_input(fault, "%s: not a folder", path);
    if (errno != ENOENT || path[0] == '\0')
        return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot use the folder", path);
    file_append_parent(&parent, path);
    TRY(buffer_check(&parent, fault));
    TRY(file_make_folder(buffer_text(&parent), 0755, fault));
    if (mkdir(path, mode) != 0 && errno != EEXIST)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot create the folder", path);
    return file_sync_parent(path, fault);
}

status_t file_open_temporary(int *fd, const char *folder, fault_t *fault)
{
    const char *usual = getenv("TMPDIR");
    SCOPED(buffer_free) buffer_t name = {0};

    if (folder == NULL)
        folder = usual != NULL && usual[0] != '\0' ? usual : "/tmp";
    buffer_printf(&name, "%s/.relevi-XXXXXX", folder);
    TRY(buffer_check(&name, fault));
    if ((*fd = mkostemp(name.data, O_CLOEXEC)) < 0 || unlink(name.data) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot use a temporary file in %s", folder);
    return STATUS_OK;
}
