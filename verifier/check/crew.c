#include "verifier/check/crew.h"

#include <pthread.h>
#include <sys/resource.h>

#include "common/base/cores.h"
#include "common/base/limits.h"

/* A thread's stack and heap count 72 MiB towards `ulimit -v`, however little it uses of them. */
#define ALLOWANCE_A_THREAD (256 * MIB)

enum {
    /* The one thread that unpacks and follows the chains cannot keep more of them busy. */
    MOST_THREADS = 11,
    BATCHES_A_THREAD = 4,
    MOST_BATCHES = (MOST_THREADS + 1) * BATCHES_A_THREAD
};

typedef struct {
    batch_t batch;
    bool examined;
} slot_t;

struct crew {
    pthread_t threads[MOST_THREADS];
    size_t thread_count;
    slot_t slots[MOST_BATCHES]; /* a ring */
    size_t slot_count;
    size_t dropped; /* dropped <= claimed <= submitted <= dropped + slot_count */

    pthread_mutex_t lock; /* over all that follows, and each slot's `examined` */
    pthread_cond_t changed;
    size_t claimed;
    size_t submitted;
    bool stopping;
};

span_t batch_text(const batch_t *batch, size_t index)
{
    return (span_t){batch->text.data + batch->lines[index].start, batch->lines[index].size};
}

static slot_t *slot_at(crew_t *crew, size_t turn)
{
    return &crew->slots[turn % crew->slot_count];
}

/* Frees what a fuller batch left in its place, too: a line's values can be 100 times its size. */
static void batch_examine(batch_t *batch)
{
    for (size_t i = 0; i < BATCH_MOST_LINES; i++)
        if (i < batch->count)
            examine_line(&batch->lines[i].examined, batch_text(batch, i), &batch->options);
        else
            examined_free(&batch->lines[i].examined);
}

/* With the lock held: examines the next batch, or waits for a change if there is none. */
static void work_or_wait(crew_t *crew)
{
    if (crew->claimed == crew->submitted) {
        pthread_cond_wait(&crew->changed, &crew->lock);
        return;
    }
    slot_t *slot = slot_at(crew, crew->claimed++);

    pthread_mutex_unlock(&crew->lock);
    batch_examine(&slot->batch);
    pthread_mutex_lock(&crew->lock);
    slot->examined = true;
    pthread_cond_broadcast(&crew->changed);
}

static void *keep_working(void *context)
{
    crew_t *crew = context;

    pthread_mutex_lock(&crew->lock);
    while (!crew->stopping)
        work_or_wait(crew);
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

/* Threads must not take the memory that the check would have got by with. */
static size_t affordable(size_t threads, unsigned resource)
{
    struct rlimit limit;

    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur / ALLOWANCE_A_THREAD >= threads)
        return threads;
    return (size_t)(limit.rlim_cur / ALLOWANCE_A_THREAD);
}

status_t crew_start(crew_t **crew, fault_t *fault)
{
    size_t wanted = affordable(affordable(cores_spare(MOST_THREADS), RLIMIT_AS), RLIMIT_DATA);
    crew_t *made = *crew = calloc(1, sizeof(**crew));

    if (made == NULL)
        return fault_memory(fault);
    made->slot_count = (wanted + 1) * BATCHES_A_THREAD;
    made->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    made->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    while (made->thread_count < wanted &&
           pthread_create(&made->threads[made->thread_count], NULL, keep_working, made) == 0)
        made->thread_count++;
    return STATUS_OK;
}

static void batch_free(batch_t *batch)
{
    for (size_t i = 0; i < BATCH_MOST_LINES; i++)
        examined_free(&batch->lines[i].examined);
    buffer_free(&batch->text);
}

void crew_stop(crew_t **crew)
{
    crew_t *stopped = *crew;

    if (stopped == NULL)
        return;
    pthread_mutex_lock(&stopped->lock);
    stopped->stopping = true;
    pthread_cond_broadcast(&stopped->changed);
    pthread_mutex_unlock(&stopped->lock);
    for (size_t i = 0; i < stopped->thread_count; i++)
        pthread_join(stopped->threads[i], NULL);
    for (size_t i = 0; i < stopped->slot_count; i++)
        batch_free(&stopped->slots[i].batch);
    memory_free(crew);
}

batch_t *crew_open_batch(crew_t *crew)
{
    bool is_full = crew->submitted - crew->dropped == crew->slot_count;

    return is_full ? NULL : &slot_at(crew, crew->submitted)->batch;
}

void crew_submit(crew_t *crew)
{
    pthread_mutex_lock(&crew->lock);
    slot_at(crew, crew->submitted++)->examined = false;
    pthread_cond_signal(&crew->changed);
    pthread_mutex_unlock(&crew->lock);
}

const batch_t *crew_await_oldest(crew_t *crew)
{
    slot_t *oldest = slot_at(crew, crew->dropped);

    if (crew->dropped == crew->submitted)
        return NULL;
    pthread_mutex_lock(&crew->lock);
    while (!oldest->examined)
        work_or_wait(crew);
    pthread_mutex_unlock(&crew->lock);
    return &oldest->batch;
}

/* Its records are let go by the thread that next examines in their place. */
void crew_drop_oldest(crew_t *crew)
{
    batch_t *batch = &slot_at(crew, crew->dropped++)->batch;

    batch->count = 0;
    buffer_truncate(&batch->text, 0);
}
