/* One application as the host has it: its sticker, and the packet that its evidence proves. */
#ifndef RELEVI_HOST_INSTALLED_H
#define RELEVI_HOST_INSTALLED_H

#include "agent/host/report.h"
#include "agent/host/store.h"
#include "common/bundle/reader.h"
#include "common/evidence/trust.h"

/* Starts as {0}. */
typedef struct {
    const json_t *application; /* see settings.h */
    store_t store;
    bundle_t *evidence;
    record_t packet;       /* verified; without one, `problem` says why */
    json_t *grounds;       /* the content of its decision, or else its own */
    json_t *sticker;       /* as it should be */
    json_t *other_release; /* of an A/B promotion, if it went live here too */
    fault_t problem;
} installed_t;

/*
 * Reads one consistent state, even during an apply. Whatever is wrong with it is left for
 * installed_report(). With a NULL `trust`, the files that the last apply used are read.
 */
void installed_load(installed_t *installed, const json_t *application, const trust_t *trust);
/* Enters the application in the report, with the findings on its sticker and evidence. */
MUST_CHECK status_t installed_report(report_t *report, const installed_t *installed,
                                     fault_t *fault);
void installed_free(installed_t *installed);

/* The signed components; NULL without a verified packet. */
json_t *installed_components(const installed_t *installed);
/* Where a component is on this host, or NULL. */
const char *installed_path(const installed_t *installed, const json_t *component);
/* Whether this target carries the component. */
bool installed_covers(const installed_t *installed, const json_t *component);

#endif
