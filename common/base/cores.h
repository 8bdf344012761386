#ifndef RELEVI_BASE_CORES_H
#define RELEVI_BASE_CORES_H

#include <stddef.h>

/* How many threads, up to `most`, can run beside this one. */
size_t cores_spare(size_t most);

#endif
