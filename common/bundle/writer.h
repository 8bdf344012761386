/* Writes a bundle as a sink. Nothing appears at the path until bundle_writer_commit(). */
#ifndef RELEVI_BUNDLE_WRITER_H
#define RELEVI_BUNDLE_WRITER_H

#include "common/bundle/stream.h"

typedef struct bundle_writer bundle_writer_t;

/*
 * A path that ends in .tar, .tar.zst or .zip gets that format, and any other tar.gz. "-" is
 * standard output.
 */
MUST_CHECK status_t bundle_writer_open(bundle_writer_t **writer, const char *path, fault_t *fault);
/* `name`, which must outlive the writer, chooses the format. `fd` stays the caller's. */
MUST_CHECK status_t bundle_writer_open_descriptor(bundle_writer_t **writer, int fd,
                                                  const char *name, fault_t *fault);
sink_t bundle_writer_sink(bundle_writer_t *writer);
MUST_CHECK status_t bundle_writer_commit(bundle_writer_t *writer, fault_t *fault);
void bundle_writer_close(bundle_writer_t **writer);

#endif
