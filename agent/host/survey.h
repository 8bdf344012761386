/* One check of the host: each application's sticker, evidence and components. */
#ifndef RELEVI_HOST_SURVEY_H
#define RELEVI_HOST_SURVEY_H

#include "agent/host/report.h"

/*
 * Gives a finished report; see settings.h. STATUS_OK means that the check ran: ask the report.
 * `asked` is how newer_fetch() went, or NULL.
 */
MUST_CHECK status_t survey_host(report_t *report, const json_t *settings, const fault_t *asked,
                                fault_t *fault);

#endif
