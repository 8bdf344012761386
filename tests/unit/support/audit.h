/* Everything that an auditor is told of a bundle, so that two bundles can be compared by it. */
#ifndef RELEVI_TESTS_AUDIT_H
#define RELEVI_TESTS_AUDIT_H

#include "verifier/check/check.h"

/*
 * Appends the verdict with its marks, the replay, the timeline, the present state and each type of
 * report as JSON, CSV and HTML. The time of the run and a report's own ID are left out.
 */
MUST_CHECK status_t audit_append(buffer_t *out, const source_t *source,
                                 const check_options_t *checks, fault_t *fault);

#endif
