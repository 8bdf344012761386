/* Commands as tables: one description drives parsing, help, man pages and completion. */
#ifndef RELEVI_CLI_COMMAND_H
#define RELEVI_CLI_COMMAND_H

#include "common/base/buffer.h"

enum {
    OPTION_REQUIRED = 1,
    OPTION_REPEATED = 2,
};

/* A table ends with a NULL name. */
typedef struct {
    const char *name;
    const char *value; /* its placeholder in help; NULL for a switch */
    const char *help;
    unsigned flags;
    char letter;
    const char *const *choices; /* to complete, unless `value` spells them out as "a|b" */
} option_t;

typedef struct arguments arguments_t;

enum {
    COMMAND_MOST_TABLES = 8,
    COMMAND_DEEPEST = 3
};

/*
 * A program is a command too. One with `subcommands` (ending with NULL) has no `run`, and its
 * options apply to all of them.
 *
 * The status that `run` returns is the exit status, and the fault is printed for it. A command that
 * has printed its own "no" leaves the fault's message empty: see command_answer().
 */
typedef struct command {
    const char *name;
    const char *operand; /* "FILE", "[FILE]" if optional, or NULL */
    const char *summary;
    const char *details; /* further lines, then "Example:" and indented commands; may be NULL */
    const option_t *options[COMMAND_MOST_TABLES];
    status_t (*run)(const arguments_t *arguments, fault_t *fault);
    const struct command *const *subcommands;
} command_t;

/* The whole of main(). */
int command_main(const command_t *program, int argc, char **argv);

/* Ends a command with `status` and no further message. */
status_t command_answer(status_t status, fault_t *fault);

/* NULL if absent. A switch that is present gives "". */
const char *arguments_value(const arguments_t *arguments, const char *name);
/* The value at `index` of a repeated option; NULL past the last. */
const char *arguments_value_at(const arguments_t *arguments, const char *name, size_t index);
bool arguments_has(const arguments_t *arguments, const char *name);
const char *arguments_operand(const arguments_t *arguments);
const command_t *arguments_command(const arguments_t *arguments);

#endif
