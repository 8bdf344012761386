/* A check or an apply, put as the reports that the server takes. They have no sequence yet. */
#ifndef RELEVI_HOST_DISPATCH_H
#define RELEVI_HOST_DISPATCH_H

#include "agent/host/apply.h"
#include "agent/host/installed.h"

/* Notes in the report what its document leaves out: the sticker as it is on disk, and the count. */
MUST_CHECK status_t dispatch_note(report_t *report, const installed_t *installed,
                                  uint64_t finding_count, fault_t *fault);
/*
 * Gives [{application, report}], one for each target and environment; `application` has the token.
 * One whose target is not known gets a null `report`. `interval_ms` is 0 if no next check is due.
 */
MUST_CHECK status_t dispatch_check(json_t **dispatches, const report_t *report,
                                   const json_t *settings, int64_t interval_ms, fault_t *fault);
MUST_CHECK status_t dispatch_apply(json_t **report, const applied_t *applied,
                                   const json_t *application, fault_t *fault);

#endif
