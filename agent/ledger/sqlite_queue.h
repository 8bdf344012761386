/* Lets the connections to one SQLite file, in any number of processes, write in turn. */
#ifndef RELEVI_LEDGER_SQLITE_QUEUE_H
#define RELEVI_LEDGER_SQLITE_QUEUE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int folder;     /* opened for this connection alone; with -1, it does not queue */
    int64_t ticket; /* 0 while it is not in the queue */
    int64_t busy_since_us;
    bool is_hurried; /* give up after 2 seconds, not 5 minutes */
} sqlite_queue_t;

/* Returns once those who came earlier have left. Leave as soon as SQLite's lock is held. */
void sqlite_queue_enter(sqlite_queue_t *queue);
void sqlite_queue_leave(sqlite_queue_t *queue);
/* For sqlite3_busy_handler(), with the queue as context. PRAGMA busy_timeout would unset it. */
int sqlite_queue_on_busy(void *context, int attempts);

#endif
