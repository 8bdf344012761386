/* The routes that are more than a call. */
#ifndef RELEVI_SERVER_HANDLERS_H
#define RELEVI_SERVER_HANDLERS_H

#include "agent/server/route.h"

/* lists.c */
MUST_CHECK status_t serve_records(exchange_t *exchange, fault_t *fault);
MUST_CHECK status_t serve_packets(exchange_t *exchange, fault_t *fault);
MUST_CHECK status_t serve_chain(exchange_t *exchange, fault_t *fault);
/* The newest packet of a release, by its ID or its name. */
MUST_CHECK status_t find_release(record_t *newest, ledger_t *ledger, const char *id,
                                 call_finder_t find, fault_t *fault);

/* verifying.c */
MUST_CHECK status_t serve_packet_verdict(exchange_t *exchange, fault_t *fault);
MUST_CHECK status_t serve_chain_verdict(exchange_t *exchange, fault_t *fault);

/* downloads.c */
MUST_CHECK status_t serve_packet_download(exchange_t *exchange, fault_t *fault);
MUST_CHECK status_t serve_attachment(exchange_t *exchange, fault_t *fault);

/* bundles.c */
MUST_CHECK status_t serve_bundle(exchange_t *exchange, fault_t *fault);

/* about.c */
extern const route_t about_routes[];

#endif
