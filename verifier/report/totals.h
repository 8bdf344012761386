/* A report's totals, over all of its scope and for each environment. */
#ifndef RELEVI_REPORT_TOTALS_H
#define RELEVI_REPORT_TOTALS_H

#include "common/crypto/digest_map.h"
#include "verifier/timeline/exception.h"

typedef enum {
    FIGURE_DEPLOYED,
    FIGURE_FAILED,
    FIGURE_ROLLBACKS,
    FIGURE_FAILED_ROLLBACKS,
    FIGURE_UNKNOWN,
    FIGURE_ALLOWED,
    FIGURE_DENIED,
    FIGURE_EXCEPTIONS,
    FIGURE_COUNT,
} figure_t;

/* Starts as {0}. */
typedef struct {
    uint64_t figures[FIGURE_COUNT];
    uint64_t exceptions[EXCEPTION_KIND_COUNT];
    digest_map_t promotions; /* a set */
    uint64_t timed;
    double timed_ms;
    json_t *environments; /* name -> its figures */
} totals_t;

MUST_CHECK status_t totals_add(totals_t *totals, const event_t *event, fault_t *fault);
/* With NULL for `totals`, every figure is null. */
MUST_CHECK status_t totals_compose_summary(json_t **summary, const totals_t *totals,
                                           fault_t *fault);
/* These fill a document's `environments` and `exceptionCounts`. */
MUST_CHECK status_t totals_list_environments(json_t *document, const totals_t *totals,
                                             fault_t *fault);
MUST_CHECK status_t totals_list_exceptions(json_t *document, const totals_t *totals,
                                           fault_t *fault);
void totals_free(totals_t *totals);

#endif
