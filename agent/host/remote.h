/* The server that the settings name as "ledger". Nothing that it says is verified here. */
#ifndef RELEVI_HOST_REMOTE_H
#define RELEVI_HOST_REMOTE_H

#include "agent/host/choose.h"
#include "agent/net/api.h"

/* How long one request may take. */
int64_t remote_patience_ms(const json_t *settings);
/* With the application's token. No request is tried twice, unless `persists`. */
MUST_CHECK status_t remote_open(api_t *api, const json_t *settings, const json_t *application,
                                bool persists, fault_t *fault);

/* Gives {name, environment, release, components}, as far as they are wanted. */
MUST_CHECK status_t remote_compose_query(json_t **query, const wanted_t *wanted, fault_t *fault);
/* The sequence of the newest deployment that is wanted, or 0 if there is none. */
MUST_CHECK status_t remote_newest(uint64_t *sequence, const api_t *api, const wanted_t *wanted,
                                  fault_t *fault);
/* Downloads its bundle into `fd`, an empty file. */
MUST_CHECK status_t remote_fetch(int fd, const api_t *api, const wanted_t *wanted, fault_t *fault);

typedef struct {
    bool is_accepted;
    bool is_late; /* it was set aside, because the server has one with `last_sequence` */
    uint64_t last_sequence;
} receipt_t;

/* Succeeds only if the server acknowledged this very report. */
MUST_CHECK status_t remote_report(receipt_t *receipt, const api_t *api, const json_t *report,
                                  fault_t *fault);

#endif
