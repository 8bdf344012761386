/* Decompresses a tar for its reader, keeping what that reader has not finished with in view. */
#ifndef RELEVI_BUNDLE_UNPACKER_H
#define RELEVI_BUNDLE_UNPACKER_H

#include <archive.h>

#include "common/base/buffer.h"

typedef struct unpacker unpacker_t;

/* The input is `head`, then the rest of `fd` unless that is -1. Both must outlive the unpacker. */
MUST_CHECK status_t unpacker_open(unpacker_t **unpacker, span_t head, int fd, fault_t *fault);
void unpacker_close(unpacker_t **unpacker);

/* An archive_read_callback, with the unpacker as its context. */
la_ssize_t unpacker_read(struct archive *reader, void *context, const void **block);
/* Why a read failed, if that was a limit; otherwise NULL. */
const fault_t *unpacker_refusal(const unpacker_t *unpacker);
/* The output from where it was last forgotten up to `offset`, which is then forgotten too. */
span_t unpacker_take(unpacker_t *unpacker, int64_t offset);
/* Once the tar has ended: STATUS_NO if anything but zeros follows the compressed data. */
MUST_CHECK status_t unpacker_finish(unpacker_t *unpacker, fault_t *fault);

#endif
