/* When a place (hosts.h) has changed enough for a drift_report, and how often it may. */
#ifndef RELEVI_FLEET_DRIFT_H
#define RELEVI_FLEET_DRIFT_H

#include "agent/signer/signer.h"

/* Whether its applications now say something else than its last drift_report did. */
bool drift_has_changed(const json_t *place);
/*
 * Charges the place for one report, and for the change if there is one. A change for the worse is
 * always taken, so a host that is being held back never looks clean for it.
 */
MUST_CHECK status_t drift_admit(json_t *place, int64_t now, fault_t *fault);
/* Appends the record, and notes it in the place. `environment` may be NULL. */
MUST_CHECK status_t drift_record(record_t *record, signer_t *signer, json_t *place,
                                 const json_t *report, const char *environment, fault_t *fault);

#endif
