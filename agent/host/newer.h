/*
 * Deployments that the ledger has and this host has not applied. Their evidence is kept in the
 * spool, so that a check's verdict does not depend on whether the server answered that time.
 */
#ifndef RELEVI_HOST_NEWER_H
#define RELEVI_HOST_NEWER_H

#include "agent/host/installed.h"

/* Asks the server about each application, and keeps what verifies against the pinned trust. */
MUST_CHECK status_t newer_fetch(const json_t *settings, fault_t *fault);
/* Verifies what was kept again, and reports "sticker.superseded". It asks nobody. */
MUST_CHECK status_t newer_report(report_t *report, const json_t *settings,
                                 const installed_t *installed, const trust_t *trust,
                                 fault_t *fault);
/* Reports "spool.unusable" if `asked`, newer_fetch()'s fault or NULL, is of this host's making. */
MUST_CHECK status_t newer_report_unkept(report_t *report, const json_t *settings,
                                        const fault_t *asked, fault_t *fault);
/* Says in a claim which releases the application follows, so that the server can tell too. */
MUST_CHECK status_t newer_describe_choice(json_t *claim, const installed_t *installed,
                                          fault_t *fault);

#endif
