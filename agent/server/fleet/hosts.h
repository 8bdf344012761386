/*
 * The table of what hosts last reported. A target name has one row, with a place for each
 * environment that the name is used in; "" is the place of a host that does not know its own.
 *
 *     {version, places: {ENVIRONMENT: PLACE}}
 *     PLACE        {targetId, status, since, parentId, reportsDueMs, changesDueMs, applications}
 *     APPLICATION  {name, path, release, components, status, packetId, findings, findingCount,
 *                   lastPacketId, sequence, checkedAt, reportedAt, silentAfterMs}
 *
 * A place's `status` and `parentId` are those of its last drift_report. Writers hold the tenant's
 * lock.
 */
#ifndef RELEVI_FLEET_HOSTS_H
#define RELEVI_FLEET_HOSTS_H

#include "agent/ledger/tables.h"

/* A name that never reported has no places. */
MUST_CHECK status_t hosts_load(json_t **host, ledger_t *ledger, const char *name, fault_t *fault);
MUST_CHECK status_t hosts_save(ledger_t *ledger, const char *name, const json_t *host,
                               fault_t *fault);

/* The first application with the worst status. With a `packet_id`, of those that last ran it. */
json_t *place_worst(const json_t *place, const char *packet_id);
/* Sets `findings`, those of the worst status first, and `findingCount`. */
MUST_CHECK status_t place_add_findings(json_t *object, const json_t *place, fault_t *fault);
/* That application's state, or "unknown" if there is none. */
const char *place_state(const json_t *place);
/* A status as evidence and the API spell it: "clean", "drifted", "unchecked", or NULL for none. */
const char *state_of(const char *status);

/* The ID that `packet`, which may be empty, gives the target, or else the one its name has. */
MUST_CHECK status_t target_identify(json_t **id, ledger_t *ledger, const record_t *packet,
                                    const char *name, fault_t *fault);

#endif
