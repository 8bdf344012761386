/*
 * Runs a command, and writes its wall seconds and peak KiB to descriptor 3. Node cannot tell the
 * memory, and its own fork would be a good part of a 15 ms run.
 */
#include <spawn.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "contrib/bench/clock.h"

int main(int count, char **words)
{
    double start = clock_seconds();
    struct rusage usage;
    pid_t child;
    int status;

    if (count < 2 || posix_spawnp(&child, words[1], NULL, NULL, words + 1, environ) != 0 ||
        wait4(child, &status, 0, &usage) != child) {
        fputs("stopwatch: cannot run it; `contrib/bootstrap bench` installs the peers\n", stderr);
        return 127;
    }
    dprintf(3, "%.6f %ld", clock_seconds() - start, usage.ru_maxrss);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
