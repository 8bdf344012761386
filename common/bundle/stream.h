/*
 * The one "stream of records" interface. A bundle and a ledger are both sources; the checker, the
 * bundle writer and import are all sinks.
 */
#ifndef RELEVI_BUNDLE_STREAM_H
#define RELEVI_BUNDLE_STREAM_H

#include <stdint.h>

#include "common/crypto/digest_map.h"

/* An attachment arrives as one or more pieces, and is not mixed with anything else. */
typedef struct {
    digest_t name; /* the hash that it claims */
    span_t bytes;
    bool last;
} attachment_piece_t;

/* Lines come in order, but the three kinds in any order. A NULL member is not wanted. */
typedef struct {
    void *context;
    status_t (*manifest)(void *context, span_t text, fault_t *fault);
    status_t (*line)(void *context, span_t text, uint64_t number, fault_t *fault);
    status_t (*attachment)(void *context, const attachment_piece_t *piece, fault_t *fault);
    /* Finishes lines that the sink held back. Call it before leaving a place that faults name. */
    status_t (*flush)(void *context, fault_t *fault);
} sink_t;

/* `stream` answers STATUS_NO, with a code, when the container itself makes the evidence invalid. */
typedef struct {
    void *self;
    status_t (*stream)(void *self, const sink_t *sink, fault_t *fault);
} source_t;

/* `status` is how the lines ended. A held-back line's fault came first, and replaces it. */
MUST_CHECK status_t sink_flush(const sink_t *sink, status_t status, fault_t *fault);
/* A sink that feeds both of `pair`, which must outlive it. */
sink_t sink_tee(const sink_t pair[2]);

/*
 * A pass over the source for the attachments that are keys of `wanted`, each given to `found`
 * whole, once, and only after its hash was checked. One that is absent is not an error.
 */
MUST_CHECK status_t source_fetch(const source_t *source, const digest_map_t *wanted,
                                 status_t (*found)(void *context, const digest_t *hash,
                                                   span_t bytes, fault_t *fault),
                                 void *context, fault_t *fault);

/* STATUS_NO unless an attachment's contents hash to its name. */
MUST_CHECK status_t attachment_check(const digest_t *name, const digest_t *actual, fault_t *fault);

#endif
