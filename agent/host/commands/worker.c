#include "agent/host/commands/worker.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "agent/host/newer.h"
#include "agent/host/remote.h"
#include "common/base/timestamp.h"

enum {
    GRACE_MS = 2000,
    TELLING_MS = 60000,  /* longer than the webhook's retries */
    SERVER_PATIENCE = 10 /* times that for one request */
};

typedef struct {
    pid_t pid; /* 0 once it has ended */
    int ending;
} child_t;

static sigset_t awaited_signals(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGCHLD);
    return signals;
}

status_t worker_open(worker_t *worker, fault_t *fault)
{
    sigset_t signals = awaited_signals();
    void *shared =
        mmap(NULL, sizeof(watched_t), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    if (shared == MAP_FAILED)
        return fault_memory(fault);
    worker->watched = shared;
    signal(SIGCHLD, SIG_DFL); /* if inherited as ignored, no child could be waited for */
    sigprocmask(SIG_BLOCK, &signals, &worker->blocked_before);
    return STATUS_OK;
}

void worker_release_signals(const worker_t *worker)
{
    sigprocmask(SIG_SETMASK, &worker->blocked_before, NULL);
}

void worker_close(worker_t *worker)
{
    if (worker->watched != NULL)
        munmap(worker->watched, sizeof(watched_t));
}

/* False once the deadline has passed with no signal waiting. */
static bool take_signal(worker_t *worker, int64_t deadline_ms)
{
    sigset_t signals = awaited_signals();
    int64_t left = deadline_ms - timestamp_steady();
    struct timespec wait = {left > 0 ? left / 1000 : 0, left > 0 ? left % 1000 * 1000000 : 0};
    int taken = sigtimedwait(&signals, NULL, &wait);

    worker->must_stop |= taken == SIGTERM || taken == SIGINT;
    worker->must_reload |= taken == SIGHUP;
    return taken > 0 || timestamp_steady() < deadline_ms;
}

void worker_rest(worker_t *worker, int64_t ms)
{
    int64_t deadline_ms = timestamp_steady() + ms;

    while (!worker->must_stop && !worker->must_reload && take_signal(worker, deadline_ms))
        continue;
}

/* Also collects earlier children that were slow to die. */
static void collect(child_t *child)
{
    int ending;

    for (pid_t pid; (pid = waitpid(-1, &ending, WNOHANG)) > 0;)
        if (pid == child->pid)
            *child = (child_t){0, ending};
}

/* Returns when the child ends, when time is up, or when a stop is first asked for. */
static void await(worker_t *worker, child_t *child, int64_t ms)
{
    int64_t deadline_ms = timestamp_steady() + ms;
    bool was_stopping = worker->must_stop;

    while (child->pid != 0 && worker->must_stop == was_stopping && take_signal(worker, deadline_ms))
        collect(child);
}

static void end(worker_t *worker, child_t *child)
{
    static const int signals[] = {SIGTERM, SIGKILL};

    for (size_t i = 0; i < COUNT_OF(signals) && child->pid != 0; i++) {
        kill(child->pid, signals[i]);
        await(worker, child, GRACE_MS);
    }
}

/* As fork(). The child can be stopped, and dies with its parent. */
static child_t start_child(void)
{
    child_t child = {fork()};
    sigset_t stop;

    if (child.pid != 0)
        return child;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigemptyset(&stop);
    sigaddset(&stop, SIGTERM);
    sigprocmask(SIG_UNBLOCK, &stop, NULL);
    return child;
}

static _Noreturn void ask(watched_t *watched, const json_t *settings)
{
    fault_t outcome = {0};

    if (newer_fetch(settings, &outcome) == STATUS_OK)
        outcome = (fault_t){0};
    watched->asked = outcome;
    exit(EXIT_SUCCESS);
}

void worker_ask(worker_t *worker, const json_t *settings)
{
    fault_set(&worker->watched->asked, STATUS_FAILED, NULL,
              "the look for a newer deployment did not finish");
    child_t child = start_child();

    if (child.pid < 0)
        return;
    if (child.pid == 0)
        ask(worker->watched, settings);
    await(worker, &child, SERVER_PATIENCE * remote_patience_ms(settings));
    end(worker, &child);
}

/* STATUS_FAILED says why the round did not finish. Nothing that a server does is such a reason. */
static status_t attempt(worker_t *worker, const json_t *settings, const char *failure,
                        int64_t started_ms, int64_t timeout_ms, fault_t *fault)
{
    watched_t *watched = worker->watched;

    watched->has_checked = watched->has_told = false;
    child_t child = start_child();
    if (child.pid < 0)
        return fault_errno(fault, STATUS_FAILED, "cannot start a check");
    if (child.pid == 0)
        exit(round_run(watched, settings, failure, started_ms) ? EXIT_SUCCESS : EXIT_FAILURE);
    await(worker, &child, timeout_ms);
    if (watched->has_checked && !worker->must_stop)
        await(worker, &child, TELLING_MS);
    bool is_with_server = watched->has_told && doc_has(settings, "ledger");
    if (is_with_server && !worker->must_stop)
        await(worker, &child, SERVER_PATIENCE * remote_patience_ms(settings));
    bool is_late = child.pid != 0;
    end(worker, &child);
    if (worker->must_stop || (!is_late && child.ending == 0))
        return STATUS_OK;
    if (is_with_server)
        return round_note_unreported(watched, fault);
    if (is_late)
        return fault_failed(fault, "it took longer than the timeout");
    if (WIFSIGNALED(child.ending))
        return fault_failed(fault, "it was ended by signal %d", WTERMSIG(child.ending));
    return fault_failed(fault, "it ended with status %d", WEXITSTATUS(child.ending));
}

status_t worker_run(worker_t *worker, const json_t *settings, int64_t timeout_ms, fault_t *fault)
{
    fault_t cause = {0};

    if (doc_has(settings, "ledger"))
        worker_ask(worker, settings);
    if (worker->must_stop)
        return STATUS_OK;
    int64_t started_ms = timestamp_steady();
    if (attempt(worker, settings, NULL, started_ms, timeout_ms, &cause) == STATUS_OK)
        return STATUS_OK;
    TRY_AT(attempt(worker, settings, cause.message, started_ms, TELLING_MS, fault), fault,
           "cannot report a check");
    return STATUS_OK;
}
