/* The exception to memory.c's rule that a failed allocation ends the program. */
#ifndef RELEVI_CLI_MEMORY_H
#define RELEVI_CLI_MEMORY_H

/*
 * For a library that allocates whatever size a file claims, and survives being refused. Between
 * these two, which nest, a large allocation of this thread gives NULL when it fails.
 */
void memory_begin_claimed_sizes(void);
void memory_end_claimed_sizes(void);

#endif
