/* The table of the stickers that hosts have had: one row for each target and deployment. */
#ifndef RELEVI_FLEET_STICKERS_H
#define RELEVI_FLEET_STICKERS_H

#include "agent/ledger/tables.h"

typedef struct {
    const char *target;
    const record_t *packet;
    const char *written_at; /* by the host's clock; may be NULL */
    const char *status;     /* of a check; NULL for a sticker that was only just written */
    const char *checked_at; /* by the host's clock */
    int64_t checked_ms;     /* by the server's */
    int64_t now;
} sighting_t;

/* In a write that holds the tenant's lock. */
MUST_CHECK status_t stickers_note(ledger_t *ledger, const sighting_t *sighting, fault_t *fault);

#endif
