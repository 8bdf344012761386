/* What the readers of the command tables share. Commands need only command.h. */
#ifndef RELEVI_CLI_ARGUMENTS_H
#define RELEVI_CLI_ARGUMENTS_H

#include "verifier/cli/command.h"

struct arguments {
    const command_t *path[COMMAND_DEEPEST]; /* the program, then each word after it */
    size_t depth;
    const char *operand;
    buffer_t given;
};

/* `arguments` starts as {{program}, 1}. Stops early, with success, at --help or --version. */
MUST_CHECK status_t arguments_parse(arguments_t *arguments, int argc, char **argv, fault_t *fault);
void arguments_free(arguments_t *arguments);

/* The options that apply at this point, the command's own first; NULL past the last. */
const option_t *arguments_option_at(const arguments_t *arguments, size_t index);
/* Appends "relevi key export". */
void arguments_append_path(buffer_t *out, const arguments_t *arguments);

/* help.c. The parts are appended; each line of the last two ends with a newline. */
void help_append_usage(buffer_t *out, const arguments_t *arguments);
void help_append_label(buffer_t *out, const option_t *option);
void help_append_details(buffer_t *out, const command_t *command);
/* A group with no examples of its own shows its commands'. */
void help_append_examples(buffer_t *out, const command_t *command);
MUST_CHECK status_t help_print(const arguments_t *arguments, fault_t *fault);

/* manual.c: the man pages of the program and of each command, one after the other. */
MUST_CHECK status_t manual_print(arguments_t *arguments, fault_t *fault);
/* completion.c: what the last word may become. `argv[0]` is skipped, and `argv` is changed. */
void completion_print(arguments_t *arguments, int argc, char **argv);

#endif
