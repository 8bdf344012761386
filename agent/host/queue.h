/* One target's changes in the spool, and which checks count as changes. */
#ifndef RELEVI_HOST_QUEUE_H
#define RELEVI_HOST_QUEUE_H

#include "agent/host/spool.h"

enum {
    QUEUE_MOST_WAITING = 1000
};

/* Starts as {0}, which is empty. */
typedef struct {
    spool_folder_t folder;
    json_t *state;
    size_t sent; /* of folder.waiting: those that have been dealt with */
} queue_t;

typedef struct {
    char text[24];
} file_name_t;

MUST_CHECK status_t queue_open(queue_t *queue, const json_t *settings, const char *target,
                               fault_t *fault);
void queue_free(queue_t *queue);

size_t queue_count(const queue_t *queue);
/* The sequence of a change that waits, the oldest first. */
uint64_t queue_at(const queue_t *queue, size_t index);
file_name_t queue_file_name(uint64_t sequence);
uint64_t queue_sequence_of(const json_t *holder);

uint64_t queue_next_sequence(const queue_t *queue);
/* Notes the report's sequence, and keeps the report if it is a change. */
MUST_CHECK status_t queue_add(queue_t *queue, json_t *report, fault_t *fault);
/* The server has taken the newest report, which had the sequence `kept_as` when it was added. */
MUST_CHECK status_t queue_settle(queue_t *queue, const json_t *report, uint64_t kept_as,
                                 fault_t *fault);

#endif
