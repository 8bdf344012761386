/*
 * What hosts ask of a server, and what it can say about them. `fields` are a route's, and
 * `environments` are those that the token is limited to, or NULL.
 */
#ifndef RELEVI_FLEET_FLEET_H
#define RELEVI_FLEET_FLEET_H

#include "agent/server/fleet/index.h"
#include "agent/signer/call.h"

#define FLEET_BAD_CURSOR "cursor: take it from the Link header of the page before"

bool fleet_permits(const json_t *environments, const char *environment);

/* deployment.c: the newest packet that went live as the fields ask. It leaves a read open. */
MUST_CHECK status_t fleet_find_deployment(record_t *packet, indexes_t *indexes, ledger_t *ledger,
                                          const json_t *fields, const json_t *environments,
                                          fault_t *fault);
/*
 * The newest deployment that `application` should have in place of `running`; it stays empty if
 * there is none. Without its `release` or `components`, that is one with a component in common.
 */
MUST_CHECK status_t fleet_find_successor(record_t *successor, indexes_t *indexes, ledger_t *ledger,
                                         const char *target, const record_t *running,
                                         const json_t *application, fault_t *fault);
/* STATUS_NO if the fields name a current packet, and the ledger has another in its place. */
MUST_CHECK status_t fleet_check_current(ledger_t *ledger, const json_t *fields, fault_t *fault);

/* intake.c: takes what report_prepare() passed. Gives {outcome, sequence, lastSequence, state,
 * driftReportId}. */
MUST_CHECK status_t fleet_take_report(json_t **reply, indexes_t *indexes, signer_t *signer,
                                      const json_t *report, const json_t *environments,
                                      fault_t *fault);
/* forget.c: drops the applications that a target reported. Gives {forgotten: their number}. */
MUST_CHECK status_t fleet_forget(json_t **reply, ledger_t *ledger, const json_t *fields,
                                 const json_t *environments, fault_t *fault);

/* One page of a list. */
typedef struct {
    uint64_t limit;
    const char *cursor; /* NULL for the first */
    const char *target; /* the only one that the token may see, or NULL */
    const json_t *environments;

    json_t *items;
    buffer_t next; /* the next page's cursor; empty after the last */
} fleet_page_t;

void fleet_page_free(fleet_page_t *page);
/* targets.c */
MUST_CHECK status_t fleet_list_targets(fleet_page_t *page, indexes_t *indexes, ledger_t *ledger,
                                       fault_t *fault);
/* stickers.c: the fields may have id, targetId and releaseId. */
MUST_CHECK status_t fleet_list_stickers(fleet_page_t *page, ledger_t *ledger, const json_t *fields,
                                        fault_t *fault);

#endif
