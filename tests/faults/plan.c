/*
 * Holds the program just before main(), and forks it for each line "TARGET EFFECT POINT" on
 * standard input, so that a sweep loads the libraries once. Each run's process ID and wait status
 * go to standard output; its own output and its trace go to files in $FAULTS_FOLDER.
 */
#include "tests/faults/plan.h"

#include <execinfo.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

enum {
    MOST_FRAMES = 96,
    BROKEN = 98, /* no program's own status */
    LONGEST_RUN_SECONDS = 120
};

plan_t plan;

int plan_step(void)
{
    static atomic_long passed;
    long point = ++passed;

    if (point == plan.point && plan.effect == EFFECT_KILL)
        kill(getpid(), SIGKILL);
    if (point == plan.point)
        return 1;
    return point > plan.point && plan.effect == EFFECT_ONWARDS ? 2 : 0;
}

void plan_note(const char *format, ...)
{
    char line[3 * PATH_MAX];
    va_list arguments;

    va_start(arguments, format);
    int size = vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    if (syscall(SYS_write, plan.trace, line, size) != size)
        _exit(BROKEN);
}

void plan_note_stack(const char *word)
{
    void *frames[MOST_FRAMES];
    char line[MOST_FRAMES * 20] = "";
    int count = backtrace(frames, MOST_FRAMES);

    for (int i = 0, used = 0; i < count; i++)
        used += sprintf(line + used, "\t%p", frames[i]);
    plan_note("%s%s\n", word, line);
}

static int open_beside(const char *folder, const char *name)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%s", folder, name);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600);
    if (fd < 0)
        _exit(BROKEN);
    return fd;
}

static void begin_run(const char *folder, const char *request)
{
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(open_beside(folder, "stdout"), STDOUT_FILENO);
    dup2(open_beside(folder, "stderr"), STDERR_FILENO);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(LONGEST_RUN_SECONDS);
    plan = (plan_t){(target_t)request[0], (effect_t)request[2], strtol(request + 4, NULL, 10),
                    open_beside(folder, "trace")};
}

/* Returns only in a child, which goes on to main(). */
__attribute__((constructor)) static void serve(void)
{
    const char *folder = getenv("FAULTS_FOLDER");
    char request[32] = "";

    if (folder == NULL)
        return;
    unsetenv("LD_PRELOAD");
    backtrace((void *[1]){0}, 1); /* its first use allocates */
    while (read(STDIN_FILENO, request, sizeof(request) - 1) > 0) {
        int status = 0;
        pid_t child = fork();

        if (child == 0) {
            begin_run(folder, request);
            return;
        }
        dprintf(STDOUT_FILENO, "%d\n", child);
        if (child < 0 || waitpid(child, &status, 0) != child)
            _exit(BROKEN);
        dprintf(STDOUT_FILENO, "%d\n", status);
    }
    _exit(0);
}
