#include "common/base/cores.h"

#include <sched.h>

size_t cores_spare(size_t most)
{
    cpu_set_t cores;
    size_t spare =
        sched_getaffinity(0, sizeof(cores), &cores) == 0 ? (size_t)CPU_COUNT(&cores) - 1 : 0;

    return spare < most ? spare : most;
}
