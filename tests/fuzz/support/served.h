/* The real server on a scratch ledger, on the caller's thread and with a socket pair for a network.
 */
#ifndef RELEVI_TESTS_FUZZ_SERVED_H
#define RELEVI_TESTS_FUZZ_SERVED_H

#include "common/base/buffer.h"

/* Creates the ledger, and appends its owner's token. */
void served_start(buffer_t *token);
/* Appends the reply to one HTTP request, then runs any job that it left. */
void served_exchange(buffer_t *reply, span_t request);
/* Remembers the ledger as it is now, and returns to that. */
void served_save(void);
void served_restore(void);

#endif
