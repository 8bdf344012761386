#include "verifier/cli/arguments.h"

#include "verifier/cli/output.h"

enum {
    LABEL_WIDTH = 30
};

void help_append_usage(buffer_t *out, const arguments_t *arguments)
{
    const command_t *command = arguments_command(arguments);
    const option_t *option;

    if (command->subcommands != NULL || command->operand != NULL)
        buffer_printf(out, "%s ", command->subcommands != NULL ? "COMMAND" : command->operand);
    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++)
        if (option->flags & OPTION_REQUIRED)
            buffer_printf(out, "--%s %s ", option->name, option->value);
    buffer_append_text(out, "[OPTIONS]");
}

void help_append_label(buffer_t *out, const option_t *option)
{
    if (option->letter != '\0')
        buffer_printf(out, "-%c, ", option->letter);
    buffer_printf(out, "--%s", option->name);
    if (option->value != NULL)
        buffer_printf(out, " %s%s", option->value, option->flags & OPTION_REPEATED ? "..." : "");
}

static const char *examples_heading(const command_t *command)
{
    const char *details = command->details != NULL ? command->details : "";
    const char *one = strstr(details, "Example:\n");

    return one != NULL ? one : strstr(details, "Examples:\n");
}

void help_append_details(buffer_t *out, const command_t *command)
{
    const char *heading = examples_heading(command);
    span_t details = span_of(command->details != NULL ? command->details : "");

    if (heading != NULL)
        details.size = (size_t)(heading - details.data);
    while (details.size > 0 && details.data[details.size - 1] == '\n')
        details.size--;
    if (details.size > 0)
        buffer_printf(out, "%.*s\n", (int)details.size, details.data);
}

void help_append_examples(buffer_t *out, const command_t *command)
{
    const char *heading = examples_heading(command);

    if (heading != NULL)
        buffer_printf(out, "%s\n", strchr(heading, '\n') + 1);
    else if (command->subcommands != NULL)
        for (const command_t *const *next = command->subcommands; *next != NULL; next++)
            help_append_examples(out, *next);
}

static void append_commands(buffer_t *out, const command_t *command)
{
    buffer_append_text(out, "\nCommands:\n");
    for (const command_t *const *next = command->subcommands; *next != NULL; next++)
        buffer_printf(out, "  %-14s %s\n", (*next)->name, (*next)->summary);
}

static void append_options(buffer_t *out, const arguments_t *arguments)
{
    const option_t *option;

    buffer_append_text(out, "\nOptions:\n");
    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++) {
        buffer_append_text(out, "  ");
        size_t start = out->size;
        help_append_label(out, option);
        size_t width = out->size - start;
        buffer_printf(out, "%*s %s\n", width < LABEL_WIDTH ? (int)(LABEL_WIDTH - width) : 0, "",
                      option->help);
    }
}

static void append_notes(buffer_t *out, const command_t *command)
{
    buffer_append_char(out, '\n');
    size_t start = out->size;
    help_append_details(out, command);
    buffer_printf(out, "%sExamples:\n", out->size > start ? "\n" : "");
    help_append_examples(out, command);
    buffer_append_text(out,
                       "\nExit status: 0 yes, 1 no, 2 bad usage or input, 3 could not finish.\n");
}

status_t help_print(const arguments_t *arguments, fault_t *fault)
{
    const command_t *command = arguments_command(arguments);
    SCOPED(buffer_free) buffer_t help = {0};

    buffer_append_text(&help, "Usage: ");
    arguments_append_path(&help, arguments);
    buffer_append_char(&help, ' ');
    help_append_usage(&help, arguments);
    buffer_printf(&help, "\n\n%s\n", command->summary);
    if (command->subcommands != NULL)
        append_commands(&help, command);
    append_options(&help, arguments);
    append_notes(&help, command);
    TRY(buffer_check(&help, fault));
    output_bytes(buffer_span(&help));
    return STATUS_OK;
}
