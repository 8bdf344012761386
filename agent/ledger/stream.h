/* Finer choices than ledger_stream() has, of what goes into a bundle. */
#ifndef RELEVI_LEDGER_STREAM_H
#define RELEVI_LEDGER_STREAM_H

#include "agent/ledger/ledger.h"

typedef struct {
    const ledger_query_t *scope; /* this and `cut` are as for ledger_stream() */
    uint64_t cut;
    const uint64_t *also; /* the sequences of packets whose releases' chains are wanted too */
    size_t also_count;
    bool packets_only;               /* leave out the records that are about the chains' packets */
    const digest_map_t *attachments; /* if set, leave out every other */
} ledger_part_t;

MUST_CHECK status_t ledger_stream_part(inventory_t *inventory, ledger_t *ledger,
                                       const ledger_part_t *part, const sink_t *sink,
                                       fault_t *fault);

#endif
