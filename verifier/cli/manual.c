/* Man pages from the command tables. contrib/packaging/man-pages splits and finishes them. */
#include "verifier/cli/arguments.h"

#include "common/base/text.h"
#include "verifier/cli/output.h"

/* Left alone, roff would make hyphens and curly quotes that no shell takes. */
static void append_text(buffer_t *out, const char *text)
{
    static const char special[] = "\\-'`~^\"";
    static const char *const names[] = {"\\e", "\\-", "\\(aq", "\\(ga", "\\(ti", "\\(ha", "\\(dq"};

    for (const char *at = text; *at != '\0'; at++) {
        const char *found = strchr(special, *at);

        if (*at == '.' && (at == text || at[-1] == '\n'))
            buffer_append_text(out, "\\&");
        if (found != NULL)
            buffer_append_text(out, names[found - special]);
        else
            buffer_append_char(out, *at);
    }
}

/* Appends `part` as text between two pieces of roff, and empties it. */
static void move_text(buffer_t *out, const char *before, buffer_t *part, const char *after)
{
    buffer_append_text(out, before);
    append_text(out, buffer_text(part));
    buffer_append_text(out, after);
    out->failed |= part->failed;
    buffer_free(part);
}

/* "relevi-key-export". The name "relevi-verify" is a program's, and man(1) also tries a "_". */
static void append_page_name(buffer_t *out, const arguments_t *arguments)
{
    for (size_t i = 0; i < arguments->depth; i++) {
        const char *name = arguments->path[i]->name;

        buffer_printf(out, "%s%s", i == 0 ? "" : text_equal(name, "verify") ? "_" : "-", name);
    }
}

static void append_reference(buffer_t *out, const arguments_t *arguments, const char *after)
{
    buffer_t name = {0};

    append_page_name(&name, arguments);
    move_text(out, ".BR ", &name, " (1)");
    buffer_printf(out, "%s\n", after);
}

static void append_head(buffer_t *out, const arguments_t *arguments)
{
    buffer_t part = {0};

    append_page_name(&part, arguments);
    buffer_printf(out, ".TH %s 1\n", buffer_text(&part));
    buffer_printf(&part, " - %s", arguments_command(arguments)->summary);
    move_text(out, ".SH NAME\n", &part, "\n");
    arguments_append_path(&part, arguments);
    move_text(out, ".SH SYNOPSIS\n.B ", &part, "\n");
    help_append_usage(&part, arguments);
    move_text(out, "", &part, "\n");
}

static void append_detail(buffer_t *out, span_t line)
{
    buffer_t part = {0};
    size_t indent = strspn(line.data, " ");
    size_t term = indent > 0 ? indent + strcspn(line.data + indent, " \n") : 0;

    if (term > 0) {
        buffer_append(&part, line.data + indent, term - indent);
        move_text(out, ".TP\n.B ", &part, "\n");
    }
    buffer_append_span(&part, text_trim(span_after(line, term)));
    move_text(out, line.size == 0 ? ".PP" : "", &part, "\n");
}

/* An indented line of the details is a term and its meaning. */
static void append_description(buffer_t *out, const command_t *command)
{
    SCOPED(buffer_free) buffer_t text = {0};

    buffer_append_text(out, ".SH DESCRIPTION\n");
    append_text(out, command->summary);
    help_append_details(&text, command);
    buffer_append_text(out, text.size > 0 ? "\n.PP\n" : "\n");
    for (const char *at = buffer_text(&text), *end; (end = strchr(at, '\n')) != NULL; at = end + 1)
        append_detail(out, (span_t){at, (size_t)(end - at)});
    out->failed |= text.failed;
}

static void append_commands(buffer_t *out, arguments_t *arguments)
{
    const command_t *const *next = arguments_command(arguments)->subcommands;

    buffer_append_text(out, ".SH COMMANDS\n");
    for (; *next != NULL; next++) {
        buffer_append_text(out, ".TP\n.B ");
        append_text(out, (*next)->name);
        buffer_append_char(out, '\n');
        append_text(out, (*next)->summary);
        buffer_append_text(out, "\nSee\n");
        arguments->path[arguments->depth++] = *next;
        append_reference(out, arguments, ".");
        arguments->depth--;
    }
}

static void append_options(buffer_t *out, const arguments_t *arguments)
{
    const option_t *option;
    buffer_t part = {0};

    buffer_append_text(out, ".SH OPTIONS\n");
    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++) {
        help_append_label(&part, option);
        move_text(out, ".TP\n.B ", &part, "\n");
        append_text(out, option->help);
        buffer_append_char(out, '\n');
    }
}

/* Only the program's own page has these sections' text, from docs/man. */
static void append_shared(buffer_t *out, const arguments_t *arguments, const char *section)
{
    buffer_printf(out, ".SH %s\n", section);
    if (arguments->depth == 1)
        return;
    buffer_append_text(out, "See\n");
    append_reference(out, &(arguments_t){{arguments->path[0]}, 1}, ".");
}

static void append_tail(buffer_t *out, const arguments_t *arguments)
{
    buffer_t examples = {0};

    buffer_append_text(out, ".SH EXIT STATUS\n");
    append_shared(out, arguments, "ENVIRONMENT");
    append_shared(out, arguments, "FILES");
    help_append_examples(&examples, arguments_command(arguments));
    move_text(out, ".SH EXAMPLES\n.EX\n", &examples, ".EE\n.SH SEE ALSO\n");
    for (arguments_t above = {{arguments->path[0], arguments->path[1]}, 1};
         above.depth < arguments->depth; above.depth++)
        append_reference(out, &above, above.depth + 1 < arguments->depth ? "," : "");
}

static void append_pages(buffer_t *out, arguments_t *arguments)
{
    const command_t *command = arguments_command(arguments);

    append_head(out, arguments);
    append_description(out, command);
    if (command->subcommands != NULL)
        append_commands(out, arguments);
    append_options(out, arguments);
    append_tail(out, arguments);
    for (const command_t *const *next = command->subcommands; next != NULL && *next != NULL;
         next++) {
        arguments->path[arguments->depth++] = *next;
        append_pages(out, arguments);
        arguments->depth--;
    }
}

status_t manual_print(arguments_t *arguments, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t pages = {0};

    append_pages(&pages, arguments);
    TRY(buffer_check(&pages, fault));
    output_bytes(buffer_span(&pages));
    return STATUS_OK;
}
