/*
 * SQLite's writers poll for its lock, so a busy one can keep the others out for long. Here they
 * queue first: each locks the byte of the ledger's folder whose offset is the time that it came,
 * which the kernel frees if it dies. The queue only orders writers; SQLite's lock keeps them apart.
 */
#include "agent/ledger/sqlite_queue.h"

#include <fcntl.h>
#include <time.h>
#include <unistd.h>

#define SECOND_US INT64_C(1000000)
#define LONGEST_WAIT_US (300 * SECOND_US)
#define HURRIED_WAIT_US (2 * SECOND_US)
#define PATIENCE_US (2 * SECOND_US) /* then try out of turn: one ahead may be suspended */

enum {
    NAP_US = 100,
    NAP_IN_QUEUE_US = 500,
    LONGEST_NAP_US = 10000,
};

static int64_t now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND_US + now.tv_nsec / 1000;
}

/* Waking often is worth it only while the wait is likely to be short. */
static void nap(int64_t shortest, int64_t waited)
{
    int64_t length = shortest + waited / 128;

    usleep((useconds_t)(length < LONGEST_NAP_US ? length : LONGEST_NAP_US));
}

static bool has_one_ahead(const sqlite_queue_t *queue)
{
    struct flock earlier = {.l_type = F_WRLCK, .l_len = queue->ticket};

    return queue->ticket > 0 && fcntl(queue->folder, F_OFD_GETLK, &earlier) == 0 &&
           earlier.l_type != F_UNLCK;
}

static void await_turn(const sqlite_queue_t *queue)
{
    for (int64_t start = now_us(); has_one_ahead(queue) && now_us() - start < PATIENCE_US;)
        nap(NAP_IN_QUEUE_US, now_us() - queue->ticket);
}

void sqlite_queue_enter(sqlite_queue_t *queue)
{
    struct flock place = {.l_type = F_RDLCK, .l_start = now_us(), .l_len = 1};

    queue->ticket = fcntl(queue->folder, F_OFD_SETLK, &place) == 0 ? place.l_start : 0;
    await_turn(queue);
}

void sqlite_queue_leave(sqlite_queue_t *queue)
{
    fcntl(queue->folder, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
    queue->ticket = 0;
}

int sqlite_queue_on_busy(void *context, int attempts)
{
    sqlite_queue_t *queue = context;

    if (attempts == 0)
        queue->busy_since_us = now_us();
    int64_t waited = now_us() - queue->busy_since_us;
    nap(NAP_US, waited);
    await_turn(queue);
    return waited < (queue->is_hurried ? HURRIED_WAIT_US : LONGEST_WAIT_US);
}
