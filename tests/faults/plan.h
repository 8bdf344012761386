/*
 * A library that the tests preload into the built programs, to make one run go wrong at a chosen
 * point. tests/cli/support/faults.js drives it.
 */
#ifndef RELEVI_FAULTS_PLAN_H
#define RELEVI_FAULTS_PLAN_H

#include <stdbool.h>

#include "common/base/macros.h"

/* Defines our_NAME, which takes the place of the C library's NAME. */
#define REPLACES(type, name, ...)                                                                  \
    __attribute__((visibility("default"))) type our_##name(__VA_ARGS__) __asm__(#name);            \
    type our_##name(__VA_ARGS__)

/* The function that our_NAME hides. */
#define HIDDEN(name) ((__typeof__(&our_##name))dlsym(RTLD_NEXT, #name))

typedef enum {
    TARGET_NONE,
    TARGET_WRITES = 'w',
    TARGET_MEMORY = 'm',
} target_t;

typedef enum {
    EFFECT_NONE,
    EFFECT_TRACE = 't',   /* nothing fails, and every point is listed */
    EFFECT_ONCE = 'o',    /* that point fails */
    EFFECT_ONWARDS = 'f', /* it fails, and so do those after it */
    EFFECT_KILL = 'k',    /* SIGKILL, just before it */
} effect_t;

typedef struct {
    target_t target;
    effect_t effect;
    long point; /* counted from 1 */
    int trace;  /* a descriptor */
} plan_t;

extern plan_t plan;

/* Counts one point. Gives 0 if it is to succeed, 1 at the planned point and 2 for a later failure.
 */
int plan_step(void);
/* $FAULTS_NOW, or 0 if runs may differ. */
time_t fixed_time(void);
/* Adds a line to the trace, and allocates nothing. */
void plan_note(const char *format, ...) PRINTF_LIKE(1);
/* Adds a line of `word` and the return addresses on the stack. */
void plan_note_stack(const char *word);

#endif
