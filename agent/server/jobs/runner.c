/* The threads that run jobs, and the one that tends the queue. */
#include "agent/server/jobs/jobs.h"

enum {
    TASK_THREADS = 2,
    PAUSE_MS = 2000,
};

typedef struct runner runner_t;

typedef struct {
    runner_t *runner;
    status_t (*step)(void *thread, bool *was_busy, fault_t *fault);
    pthread_t handle;
    ledger_t *store;
} thread_t;

struct runner {
    server_t *server;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    uint64_t submitted;
    json_t *running; /* an object, whose keys are the IDs */
    thread_t threads[TASK_THREADS + 1];
    size_t thread_count;
};

static status_t note_running(runner_t *runner, const json_t *job, bool is_running, fault_t *fault)
{
    const char *id = doc_text_or(job, "id", "");

    LOCKED(&runner->lock);
    if (is_running)
        TRY(doc_set(runner->running, id, json_true(), fault));
    else
        json_object_del(runner->running, id);
    runner->server->metrics.running_jobs = (unsigned)json_object_size(runner->running);
    return STATUS_OK;
}

static status_t run_next(void *self, bool *was_busy, fault_t *fault)
{
    thread_t *thread = self;
    server_t *server = thread->runner->server;
    SCOPED(buffer_free) buffer_t tenant_id = {0};
    json_auto_t *job = NULL;

    TRY(queue_claim(&job, &tenant_id, thread->store, server->settings->runs_timelines, fault));
    *was_busy = tenant_id.size > 0;
    if (job == NULL)
        return STATUS_OK;
    TRY(note_running(thread->runner, job, true, fault));
    status_t status = task_run(&(task_t){server, job, thread->store}, tenant_id.data, fault);
    TRY(note_running(thread->runner, job, false, fault));
    return status;
}

static status_t list_running(json_t **ids, runner_t *runner, fault_t *fault)
{
    const char *id;
    json_t *unused;

    LOCKED(&runner->lock);
    TRY(doc_pack(ids, fault, "[]"));
    json_object_foreach (runner->running, id, unused)
        TRY(doc_push(*ids, json_string(id), fault));
    return STATUS_OK;
}

static status_t tend(void *self, bool *was_busy, fault_t *fault)
{
    thread_t *thread = self;
    json_auto_t *running = NULL;

    *was_busy = false;
    TRY(list_running(&running, thread->runner, fault));
    return queue_tend(thread->store, running, fault);
}

static status_t step(thread_t *thread, bool *was_busy, fault_t *fault)
{
    if (thread->store == NULL)
        TRY(ledger_open(&thread->store, thread->runner->server->settings->ledger, false, fault));
    status_t status = thread->step(thread, was_busy, fault);
    ledger_end(thread->store);
    return status;
}

/* Another server's jobs, and those that a restart left, are found when the pause is over. */
static void pause_for_work(runner_t *runner, uint64_t *seen)
{
    LOCKED(&runner->lock);
    if (*seen == runner->submitted && !runner->server->is_stopping)
        lock_wait_until(&runner->wake, &runner->lock, timestamp_steady() + PAUSE_MS);
    *seen = runner->submitted;
}

static void *keep_stepping(void *self)
{
    thread_t *thread = self;
    server_t *server = thread->runner->server;
    bool was_failing = false;
    uint64_t seen = 0;

    while (!server->is_stopping) {
        bool was_busy = false;
        fault_t fault;
        bool failed = step(thread, &was_busy, &fault) != STATUS_OK;

        if (failed && !was_failing)
            server_log(server->settings, "warning: jobs: %s", fault.message);
        was_failing = failed;
        if (failed || !was_busy)
            pause_for_work(thread->runner, &seen);
    }
    ledger_close(&thread->store);
    return NULL;
}

static bool start_thread(thread_t *thread)
{
    pthread_attr_t attributes;

    if (pthread_attr_init(&attributes) != 0)
        return false;
    bool started = pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES) == 0 &&
                   pthread_create(&thread->handle, &attributes, keep_stepping, thread) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

status_t runner_start(runner_t **runner, server_t *server, fault_t *fault)
{
    runner_t *started = *runner = malloc(sizeof(**runner));

    if (started == NULL)
        return fault_memory(fault);
    *started = (runner_t){server, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    TRY(doc_pack(&started->running, fault, "{}"));
    for (size_t i = 0; i < COUNT_OF(started->threads); i++) {
        started->threads[i] = (thread_t){started, i < TASK_THREADS ? run_next : tend};
        if (!start_thread(&started->threads[i]))
            return fault_failed(fault, "cannot start a thread");
        started->thread_count++;
    }
    return STATUS_OK;
}

void runner_wake(runner_t *runner)
{
    LOCKED(&runner->lock);
    runner->submitted++;
    pthread_cond_broadcast(&runner->wake);
}

void runner_stop(runner_t **runner)
{
    if (*runner == NULL)
        return;
    runner_wake(*runner);
    for (size_t i = 0; i < (*runner)->thread_count; i++)
        pthread_join((*runner)->threads[i].handle, NULL);
    json_decref((*runner)->running);
    memory_free(runner);
}
