#include "verifier/report/pdf_helper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>

#include "common/base/limits.h"
#include "common/base/text.h"

enum {
    STREAMS = 3, /* indexed by the helper's descriptor */
    READING = 0,
    WRITING = 1,
    SILENCE_MINUTES = 10,
};

#define PIECE_BYTES (64 * KIB)
#define MOST_PRINTED_BYTES (1024 * MIB)

/* What finds fonts, and nothing that could be a secret. */
static const char *const passed_variables[] = {
    "HOME=",          "FONTCONFIG_FILE=", "FONTCONFIG_PATH=", "XDG_CACHE_HOME=", "XDG_CONFIG_HOME=",
    "XDG_DATA_HOME=", "XDG_DATA_DIRS=",   "LD_LIBRARY_PATH=",
#ifdef __SANITIZE_ADDRESS__
    "ASAN_OPTIONS=",  "LSAN_OPTIONS=",    "UBSAN_OPTIONS=",
#endif
};

typedef struct {
    pid_t pid;
    int pipes[STREAMS][2];
    span_t unsent;
    buffer_t *printed;
    buffer_t complaints;
} child_t;

static void child_free(child_t *child)
{
    if (child->pid > 0) {
        kill(child->pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(child->pid, NULL, 0));
    }
    for (int stream = 0; stream < STREAMS; stream++) {
        descriptor_close(&child->pipes[stream][READING]);
        descriptor_close(&child->pipes[stream][WRITING]);
    }
    buffer_free(&child->complaints);
}

static void choose_variables(char **chosen)
{
    for (size_t i = 0; i < COUNT_OF(passed_variables); i++) {
        char **entry = environ;

        while (*entry && !span_starts_with(span_of(*entry), span_of(passed_variables[i])))
            entry++;
        if (*entry != NULL)
            *chosen++ = *entry;
    }
}

static bool plan_descriptors(posix_spawn_file_actions_t *actions, const child_t *child)
{
    for (int stream = 0; stream < STREAMS; stream++) {
        int end = child->pipes[stream][stream == STDIN_FILENO ? READING : WRITING];

        if (posix_spawn_file_actions_adddup2(actions, end, stream) != 0)
            return false;
    }
    return posix_spawn_file_actions_addclosefrom_np(actions, STREAMS) == 0;
}

/* A server's threads block and ignore signals; the helper should not. */
static bool plan_signals(posix_spawnattr_t *attributes)
{
    sigset_t none;
    sigset_t all;

    sigemptyset(&none);
    sigfillset(&all);
    return posix_spawnattr_setsigmask(attributes, &none) == 0 &&
           posix_spawnattr_setsigdefault(attributes, &all) == 0 &&
           posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF) ==
               0;
}

static status_t spawn(child_t *child, char *program, fault_t *fault)
{
    SCOPED(posix_spawn_file_actions_destroy) posix_spawn_file_actions_t actions = {0};
    SCOPED(posix_spawnattr_destroy) posix_spawnattr_t attributes = {0};
    char *variables[COUNT_OF(passed_variables) + 1] = {0};
    char from_input[] = "-";

    if (posix_spawn_file_actions_init(&actions) != 0 || posix_spawnattr_init(&attributes) != 0 ||
        !plan_descriptors(&actions, child) || !plan_signals(&attributes))
        return fault_memory(fault);
    choose_variables(variables);
    errno = posix_spawn(&child->pid, program, &actions, &attributes,
                        (char *[]){program, from_input, NULL}, variables);
    return errno == 0 ? STATUS_OK : fault_errno(fault, STATUS_FAILED, "cannot run it");
}

/* We keep the reading end of its input open, so that its death cannot raise SIGPIPE here. */
static status_t start(child_t *child, char *program, fault_t *fault)
{
    for (int stream = 0; stream < STREAMS; stream++)
        if (pipe2(child->pipes[stream], O_CLOEXEC) != 0)
            return fault_errno(fault, STATUS_FAILED, "cannot make a pipe");
    if (fcntl(child->pipes[STDIN_FILENO][WRITING], F_SETFL, O_NONBLOCK) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot set up a pipe");
    TRY(spawn(child, program, fault));
    descriptor_close(&child->pipes[STDOUT_FILENO][WRITING]);
    descriptor_close(&child->pipes[STDERR_FILENO][WRITING]);
    return STATUS_OK;
}

static status_t send_piece(int *fd, span_t *unsent, fault_t *fault)
{
    ssize_t sent = write(*fd, unsent->data, unsent->size);

    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        return fault_errno(fault, STATUS_FAILED, "cannot write to it");
    *unsent = span_after(*unsent, sent > 0 ? (size_t)sent : 0);
    if (unsent->size == 0)
        descriptor_close(fd);
    return STATUS_OK;
}

static status_t receive_piece(buffer_t *into, int *fd, fault_t *fault)
{
    char *room = buffer_reserve(into, PIECE_BYTES);

    if (room == NULL)
        return fault_memory(fault);
    ssize_t received = TEMP_FAILURE_RETRY(read(*fd, room, PIECE_BYTES));
    if (received < 0)
        return fault_errno(fault, STATUS_FAILED, "cannot read from it");
    buffer_commit(into, (size_t)received);
    if (received == 0)
        descriptor_close(fd);
    if (into->size > MOST_PRINTED_BYTES)
        return fault_failed(fault, "it printed more than 1 GiB; narrow the report's scope");
    return STATUS_OK;
}

/* Serves whichever pipes are ready, so that neither side can wait for the other. */
static status_t exchange(child_t *child, fault_t *fault)
{
    int *input = &child->pipes[STDIN_FILENO][WRITING];
    int *output = &child->pipes[STDOUT_FILENO][READING];
    int *errors = &child->pipes[STDERR_FILENO][READING];

    while (*output >= 0 || *errors >= 0) {
        struct pollfd ready[] = {{*input, POLLOUT}, {*output, POLLIN}, {*errors, POLLIN}};
        long count = TEMP_FAILURE_RETRY(poll(ready, STREAMS, SILENCE_MINUTES * 60000));

        if (count < 0)
            return fault_errno(fault, STATUS_FAILED, "cannot wait for it");
        if (count == 0)
            return fault_failed(fault, "it was silent for %d minutes", SILENCE_MINUTES);
        if (ready[STDIN_FILENO].revents != 0)
            TRY(send_piece(input, &child->unsent, fault));
        if (ready[STDOUT_FILENO].revents != 0)
            TRY(receive_piece(child->printed, output, fault));
        if (ready[STDERR_FILENO].revents != 0)
            TRY(receive_piece(&child->complaints, errors, fault));
    }
    return STATUS_OK;
}

static span_t last_line(const buffer_t *text)
{
    span_t all = text_trim(buffer_span(text));
    const char *newline = memrchr(all.data, '\n', all.size);

    return newline != NULL ? span_after(all, (size_t)(newline + 1 - all.data)) : all;
}

static status_t finish(child_t *child, fault_t *fault)
{
    span_t reason = last_line(&child->complaints);
    int ending = 0;

    descriptor_close(&child->pipes[STDIN_FILENO][WRITING]);
    long ended = TEMP_FAILURE_RETRY(waitpid(child->pid, &ending, 0));
    child->pid = 0;
    if (ended < 0)
        return fault_errno(fault, STATUS_FAILED, "cannot learn how it ended");
    if (WIFSIGNALED(ending))
        return fault_failed(fault, "it was ended by signal %d", WTERMSIG(ending));
    if (ending != 0)
        return fault_failed(fault, "it ended with status %d%s%.*s", WEXITSTATUS(ending),
                            reason.size > 0 ? ": " : "", (int)reason.size, reason.data);
    return STATUS_OK;
}

status_t pdf_helper_run(buffer_t *out, char *program, span_t input, fault_t *fault)
{
    SCOPED(child_free)
    child_t child = {.pipes = {{-1, -1}, {-1, -1}, {-1, -1}}, .unsent = input, .printed = out};

    TRY(start(&child, program, fault));
    TRY(exchange(&child, fault));
    return finish(&child, fault);
}
