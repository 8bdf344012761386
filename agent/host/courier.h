/* Brings checks to the server. A change waits in the spool until it has been acknowledged. */
#ifndef RELEVI_HOST_COURIER_H
#define RELEVI_HOST_COURIER_H

#include "agent/host/report.h"

enum {
    COURIER_PATIENCE = 3 /* times remote_patience_ms(), after which the rest waits for next time */
};

/* Sends what waits, oldest first, and then this check. `interval_ms` is 0 if none is due next. */
MUST_CHECK status_t courier_deliver(const report_t *report, const json_t *settings,
                                    int64_t interval_ms, fault_t *fault);

#endif
