/* Walks the members of a tar, tar.gz, tar.zst, zip or folder, extracting nothing. */
#ifndef RELEVI_BUNDLE_CONTAINER_H
#define RELEVI_BUNDLE_CONTAINER_H

#include <stdint.h>

#include "common/bundle/members.h"

typedef struct container container_t;

/* A tar is `head`, then the rest of `fd` unless that is -1. The input must outlive the container.
 */
MUST_CHECK status_t container_open_tar(container_t **container, span_t head, int fd,
                                       fault_t *fault);
MUST_CHECK status_t container_open_zip(container_t **container, span_t whole, fault_t *fault);
MUST_CHECK status_t container_open_folder(container_t **container, const char *path,
                                          fault_t *fault);
/* Before the first member; see cap.h. */
void container_cap(container_t *container, uint64_t mib);
void container_close(container_t **container);

/* `*path` is NULL after the last member, and lasts until the next call. */
MUST_CHECK status_t container_next(const char **path, node_t *node, container_t *container,
                                   fault_t *fault);
/* The next piece of the current member; empty at its end. */
MUST_CHECK status_t container_read(span_t *piece, container_t *container, fault_t *fault);

#endif
