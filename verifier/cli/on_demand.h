/*
 * Libraries that most commands never call are loaded at their first call. libcurl, libgit2 and
 * libpq bring thirty more with them, and linking them all would double the time that a program
 * takes to start. One that cannot be loaded ends the program with status 3, as a failed allocation
 * does.
 */
#ifndef RELEVI_CLI_ON_DEMAND_H
#define RELEVI_CLI_ON_DEMAND_H

/* Stands for the function `name` of the library `file`, with the type that its header declares. */
#define ON_DEMAND(file, name)                                                                      \
    (__extension__({                                                                               \
        static void *_Atomic known_;                                                               \
        (__typeof__(&name))on_demand_function(&known_, file, #name);                               \
    }))

void *on_demand_function(void *_Atomic *known, const char *file, const char *name);

/* Gives the library's handle. What runs for long calls it as it starts, so as not to end later. */
void *on_demand_load(const char *file);

#endif
