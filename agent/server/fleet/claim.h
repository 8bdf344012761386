/* What a host says of one application, held against the ledger. */
#ifndef RELEVI_FLEET_CLAIM_H
#define RELEVI_FLEET_CLAIM_H

#include "agent/server/fleet/index.h"
#include "common/json/shape.h"

/* The members of a report. */
extern const shape_t report_shape[];
/* Refuses a report of that shape that passes a limit, and masks secrets in its findings. */
MUST_CHECK status_t report_prepare(json_t *report, fault_t *fault);

/* Starts as {0}. */
typedef struct {
    record_t packet;     /* the deployment that it names, if that went live on this target */
    bool is_genuine;     /* and its sticker is the one that follows from that */
    record_t successor;  /* a later deployment that it should have taken */
    json_t *application; /* as in hosts.h, without the times; never better than it claimed */
} claim_t;

/* Finds the successor of a claim to be clean. It begins a read, so it comes before the write. */
MUST_CHECK status_t claim_look_ahead(claim_t *claim, indexes_t *indexes, ledger_t *ledger,
                                     const char *target, const json_t *claimed, fault_t *fault);
/* `environment` is NULL if it is not known, and then no deployment is this target's. */
MUST_CHECK status_t claim_judge(claim_t *claim, ledger_t *ledger, const char *target,
                                const char *environment, const json_t *claimed, fault_t *fault);
/* Holds it against the claim, unless it was recorded after the check. */
MUST_CHECK status_t claim_judge_successor(claim_t *claim, int64_t checked_ms, fault_t *fault);
void claim_free(claim_t *claim);

#endif
