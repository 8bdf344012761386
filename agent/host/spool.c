#include "agent/host/spool.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>

#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/crypto/digest.h"
#include "common/json/jcs.h"

#define ENDING ".json"

enum {
    SPOOL_VERSION = 1
};

status_t spool_path(buffer_t *path, const json_t *settings, const char *kind, const char *name,
                    const char *file, fault_t *fault)
{
    digest_t hash;

    TRY(digest_of(&hash, span_of(name), fault));
    buffer_printf(path, "%s/%s-%.16s/%s", doc_text_or(settings, "spool", SPOOL_DEFAULT_PATH), kind,
                  digest_format_hex(&hash).text, file);
    return buffer_check(path, fault);
}

static int compare_sequences(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void note_file(spool_folder_t *folder, const char *name)
{
    size_t digits = strspn(name, "0123456789");
    uint64_t sequence = strtoull(name, NULL, 10);

    if (name[0] == '.' && strstr(name, ".tmp-") != NULL)
        unlinkat(folder->fd, name, 0);
    if (digits > 0 && digits <= 16 && name[0] != '0' && text_equal(name + digits, ENDING))
        buffer_append(&folder->waiting, &sequence, sizeof(sequence));
}

static status_t list(spool_folder_t *folder, fault_t *fault)
{
    DIR *files = opendir(folder->path.data);

    if (files == NULL)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot open", folder->path.data);
    for (const struct dirent *found; (found = readdir(files)) != NULL;)
        note_file(folder, found->d_name);
    closedir(files);
    if (folder->waiting.size > 0)
        qsort(folder->waiting.data, BUFFER_COUNT(&folder->waiting, uint64_t), sizeof(uint64_t),
              compare_sequences);
    return buffer_check(&folder->waiting, fault);
}

status_t spool_folder_open(spool_folder_t *folder, const json_t *settings, const char *kind,
                           const char *name, fault_t *fault)
{
    TRY(spool_path(&folder->path, settings, kind, name, "", fault));
    TRY(file_make_folder(folder->path.data, 0700, fault));
    SCOPED(descriptor_close) int fd = open(folder->path.data, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || TEMP_FAILURE_RETRY(flock(fd, LOCK_EX)) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot lock", folder->path.data);
    folder->fd = descriptor_take(&fd);
    folder->is_open = true;
    return list(folder, fault);
}

void spool_folder_close(spool_folder_t *folder)
{
    if (folder->is_open)
        close(folder->fd);
    buffer_free(&folder->path);
    buffer_free(&folder->waiting);
    *folder = (spool_folder_t){0};
}

static status_t path_in(buffer_t *path, const spool_folder_t *folder, const char *name,
                        fault_t *fault)
{
    buffer_printf(path, "%s%s" ENDING, folder->path.data, name);
    return buffer_check(path, fault);
}

status_t spool_read(json_t **value, const spool_folder_t *folder, const char *name, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *read = NULL;
    uint64_t version = 0;
    fault_t damage = {0};

    TRY(path_in(&path, folder, name, fault));
    if (access(path.data, F_OK) != 0 && errno == ENOENT)
        return STATUS_OK;
    TRY(file_read(&bytes, path.data, LIMIT_RECORD_BYTES, fault));
    if (doc_decode(&read, buffer_span(&bytes), &damage) == STATUS_FAILED)
        return fault_failed(fault, "%s: %s", path.data, damage.message);
    if (!doc_count(&version, read, "version"))
        return STATUS_OK;
    if (version != SPOOL_VERSION)
        return fault_failed(fault, "%s: written by a later relevi-agent; upgrade this one",
                            path.data);
    *value = TAKE(read);
    return STATUS_OK;
}

status_t spool_write(const spool_folder_t *folder, const char *name, json_t *value, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};

    TRY(path_in(&path, folder, name, fault));
    TRY(doc_set(value, "version", doc_number(SPOOL_VERSION), fault));
    return jcs_save(path.data, value, fault);
}

/* It is synced: files that came back after a crash would be recorded twice. */
status_t spool_remove(const spool_folder_t *folder, const char *name, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};

    TRY(path_in(&path, folder, name, fault));
    if (unlink(path.data) != 0 && errno != ENOENT)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot remove", path.data);
    return file_sync_parent(path.data, fault);
}

status_t spool_set_aside(const spool_folder_t *folder, const char *name, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(buffer_free) buffer_t aside = {0};

    TRY(path_in(&path, folder, name, fault));
    buffer_printf(&aside, "%s%s" SPOOL_UNSENT, folder->path.data, name);
    TRY(buffer_check(&aside, fault));
    if (rename(path.data, aside.data) != 0 && errno != ENOENT)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot rename", path.data);
    return STATUS_OK;
}
