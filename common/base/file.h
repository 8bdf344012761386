/* Reading whole files, and the folder operations that durable writes need. */
#ifndef RELEVI_BASE_FILE_H
#define RELEVI_BASE_FILE_H

#include <sys/types.h>

#include "common/base/buffer.h"

/* Appends the file's bytes. "-" is standard input. Messages name the path. */
MUST_CHECK status_t file_read(buffer_t *out, const char *path, size_t limit, fault_t *fault);
/* As file_read, then decoded to UTF-8 (see encoding.h). */
MUST_CHECK status_t file_read_text(buffer_t *out, const char *path, size_t limit, fault_t *fault);
MUST_CHECK status_t file_read_descriptor(buffer_t *out, int fd, size_t limit, fault_t *fault);
MUST_CHECK status_t file_write_descriptor(int fd, span_t bytes, fault_t *fault);

/* A file with no name, in `folder` or, if that is NULL, in $TMPDIR. */
MUST_CHECK status_t file_open_temporary(int *fd, const char *folder, fault_t *fault);

/* The path as messages show it. */
const char *file_label(const char *path);
const char *file_base_name(const char *path);
/* Appends the folder that holds `path`. */
void file_append_parent(buffer_t *out, const char *path);

/* Creates the folder and its missing parents, durably. One that exists is left as it is. */
MUST_CHECK status_t file_make_folder(const char *path, mode_t mode, fault_t *fault);
/* Makes the creation, renaming or removal of `path` durable. */
MUST_CHECK status_t file_sync_parent(const char *path, fault_t *fault);

#endif
