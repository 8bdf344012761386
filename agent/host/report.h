/* What a check of the host found, built as the document that `check --json` prints. */
#ifndef RELEVI_HOST_REPORT_H
#define RELEVI_HOST_REPORT_H

#include "common/crypto/digest.h"
#include "common/json/doc.h"

#define REPORT_CLEAN "clean"
#define REPORT_DRIFT "drift"
#define REPORT_UNCHECKED "unchecked"
#define REPORT_NOT_COVERED "not_covered"

enum {
    REPORT_MOST_LISTED = 1000 /* for each component; all are counted */
};

typedef struct {
    const char *code;
    const char *subject; /* a path, a container, a member of the sticker; may be NULL */
    const char *expected;
    const char *actual;
} finding_t;

/* Starts as {0}. */
typedef struct {
    json_t *document;
    json_t *claims;      /* for the server, by sticker path: see dispatch.h */
    json_t *application; /* where findings now go; each may be NULL */
    json_t *component;
    size_t listed_here;
    uint64_t drift_count;
    uint64_t unchecked_count;
    hasher_t hasher;
    digest_t state; /* equal for two reports that say the same, whatever their time */
} report_t;

MUST_CHECK status_t report_begin(report_t *report, fault_t *fault);
/* Each takes over its object, which has a "name". NULL returns to the host as a whole. */
MUST_CHECK status_t report_enter_application(report_t *report, json_t *application, fault_t *fault);
MUST_CHECK status_t report_enter_component(report_t *report, json_t *component, fault_t *fault);

MUST_CHECK status_t report_drift(report_t *report, finding_t finding, fault_t *fault);
MUST_CHECK status_t report_unchecked(report_t *report, finding_t finding, fault_t *fault);
MUST_CHECK status_t report_finish(report_t *report, fault_t *fault);

/* Drift outranks what could not be checked. */
status_t report_status(const report_t *report);
/* "clean", "drift" or "unchecked". */
const char *report_status_name(status_t status);
void report_free(report_t *report);

#endif
