/*
 * Answers the scripts in contrib/completion. The first line is "files", "named-files" (a file after
 * NAME=) or "words". Then each line is WORD:MEANING, for what follows the last "=" or ",".
 */
#include "verifier/cli/arguments.h"

#include "verifier/cli/output.h"

/* `word` is "--name", "--name=value" or "-n". */
static const option_t *option_with_value(const arguments_t *arguments, const char *word)
{
    span_t flag = {word, strcspn(word, "=")};
    const option_t *option;

    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++)
        if (span_starts_with(flag, span_of("--"))
                ? span_equal(span_after(flag, 2), span_of(option->name))
                : flag.size == 2 && word[0] == '-' && word[1] == option->letter)
            return option->value != NULL ? option : NULL;
    return NULL;
}

static bool is_path(const char *placeholder)
{
    static const char *const kinds[] = {"FILE", "PATH", "FOLDER", "BUNDLE"};

    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strstr(placeholder, kinds[i]) != NULL)
            return true;
    return false;
}

/* Placeholders are in capitals, so "json|csv" is the values themselves. */
static void print_spelled_out(const char *value)
{
    if (value[strspn(value, "abcdefghijklmnopqrstuvwxyz|")] != '\0')
        return;
    for (size_t size; *value != '\0'; value += size + (value[size] == '|')) {
        size = strcspn(value, "|");
        output_line("%.*s", (int)size, value);
    }
}

static void print_values(const option_t *option, const char *typed)
{
    bool is_named = strchr(option->value, '=') != NULL;

    if (is_path(option->value) && (!is_named || strchr(typed, '=') != NULL)) {
        output_line("%s", is_named ? "named-files" : "files");
        return;
    }
    output_line("words");
    print_spelled_out(option->value);
    for (const char *const *choice = option->choices; choice != NULL && *choice != NULL; choice++)
        output_line("%s", *choice);
}

static void print_options(const arguments_t *arguments)
{
    const option_t *option;

    output_line("words");
    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++)
        if ((option->flags & OPTION_REPEATED) || !arguments_has(arguments, option->name))
            output_line("--%s:%s", option->name, option->help);
}

static void print_commands(const command_t *command)
{
    output_line("words");
    for (const command_t *const *next = command->subcommands; *next != NULL; next++)
        output_line("%s:%s", (*next)->name, (*next)->summary);
}

static void print_next_word(const arguments_t *arguments, const char *word)
{
    const command_t *command = arguments_command(arguments);

    if (word[0] != '-' && command->subcommands != NULL)
        print_commands(command);
    else if (word[0] != '-' && command->operand != NULL && arguments->operand == NULL)
        output_line("%s", is_path(command->operand) ? "files" : "words");
    else
        print_options(arguments);
}

void completion_print(arguments_t *arguments, int argc, char **argv)
{
    const char *word = argv[argc - 1];
    const char *before = argv[argc - 2];
    const option_t *option;
    fault_t unfinished;

    argv[argc - 1] = NULL;
    (void)!arguments_parse(arguments, argc - 1, argv, &unfinished);
    if (strchr(before, '=') == NULL && (option = option_with_value(arguments, before)) != NULL)
        print_values(option, word);
    else if (strchr(word, '=') != NULL && (option = option_with_value(arguments, word)) != NULL)
        print_values(option, strchr(word, '=') + 1);
    else
        print_next_word(arguments, word);
}
