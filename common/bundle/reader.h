/* A bundle as a source of records. Nothing is verified here but which members it has. */
#ifndef RELEVI_BUNDLE_READER_H
#define RELEVI_BUNDLE_READER_H

#include "common/bundle/stream.h"
#include "common/evidence/record.h"

typedef struct bundle bundle_t;

typedef enum {
    BUNDLE_ONE_PASS,
    BUNDLE_MANY_PASSES, /* a pipe is then held in memory, up to 1 GiB */
} bundle_use_t;

/* `path` is an archive, a folder or "-". A file may change between passes: check every one. */
MUST_CHECK status_t bundle_open(bundle_t **bundle, const char *path, bundle_use_t use,
                                fault_t *fault);
/* An archive that starts where `fd`, which stays the caller's, now is. */
MUST_CHECK status_t bundle_open_descriptor(bundle_t **bundle, int fd, const char *label,
                                           fault_t *fault);
/* Each pass is then refused once it unpacks to more than `mib` MiB. 0 is no cap. */
void bundle_cap(bundle_t *bundle, uint64_t mib);
source_t bundle_source(bundle_t *bundle);
void bundle_close(bundle_t **bundle);

/* The manifest in a file of its own or in a bundle, not yet verified. */
MUST_CHECK status_t bundle_load_manifest(record_t *manifest, const char *path, uint64_t cap_mib,
                                         fault_t *fault);

#endif
