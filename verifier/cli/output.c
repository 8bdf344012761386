#include "verifier/cli/output.h"

#include <errno.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/json/jcs.h"
#include "verifier/cli/meter.h"

/* Like the stream that they describe, these belong to the process. */
static bool begun;
static int lost_because;

void output_bytes(span_t bytes)
{
    meter_clear();
    begun = true;
    if (fwrite(bytes.data, 1, bytes.size, stdout) != bytes.size && lost_because == 0)
        lost_because = errno;
}

static void __attribute__((format(printf, 2, 0)))
format_line(buffer_t *line, const char *format, va_list arguments)
{
    SCOPED(buffer_free) buffer_t raw = {0};

    buffer_vprintf(&raw, format, arguments);
    text_append_printable(line, buffer_span(&raw));
    buffer_append_char(line, '\n');
    line->failed |= raw.failed;
}

static void print_result(buffer_t *line)
{
    if (line->failed)
        lost_because = ENOMEM;
    else
        output_bytes(buffer_span(line));
    buffer_free(line);
}

void output_line(const char *format, ...)
{
    buffer_t line = {0};
    va_list arguments;

    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    print_result(&line);
}

static bool wants_colour(void)
{
    const char *no_colour = getenv("NO_COLOR");

    return isatty(STDOUT_FILENO) && (no_colour == NULL || no_colour[0] == '\0') &&
           !text_equal(getenv("TERM"), "dumb");
}

void output_verdict(tone_t tone, const char *word, const char *format, ...)
{
    static const int colours[] = {[TONE_GOOD] = 32, [TONE_BAD] = 31, [TONE_CAUTION] = 33};
    buffer_t line = {0};
    va_list arguments;

    if (wants_colour())
        buffer_printf(&line, "\033[1;%dm%s\033[0m", colours[tone], word);
    else
        buffer_append_text(&line, word);
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    print_result(&line);
}

void output_note(const char *format, ...)
{
    SCOPED(buffer_free) buffer_t line = {0};
    va_list arguments;

    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    meter_clear();
    if (fflush(stdout) != 0 && lost_because == 0) /* keeps the two streams in order in a log */
        lost_because = errno;
    fputs(line.failed ? "out of memory\n" : buffer_text(&line), stderr);
}

status_t output_json(const json_t *value, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write_indented(&text, value, fault));
    output_bytes(buffer_span(&text));
    output_bytes(span_of("\n"));
    return STATUS_OK;
}

status_t output_list_begin(output_list_t *list, const json_t *head, const char *name,
                           fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    *list = (output_list_t){.is_member = head != NULL};
    if (head != NULL) {
        TRY(jcs_write_indented(&text, head, fault));
        buffer_truncate(&text, text.size - strlen("\n}"));
        buffer_printf(&text, ",\n  \"%s\": ", name);
    }
    buffer_append_char(&text, '[');
    TRY(buffer_check(&text, fault));
    output_bytes(buffer_span(&text));
    return STATUS_OK;
}

status_t output_list_add(output_list_t *list, const json_t *item, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    buffer_printf(&text, "%s\n%s", list->count++ > 0 ? "," : "", list->is_member ? "    " : "  ");
    TRY(jcs_write_line(&text, item, fault));
    output_bytes(buffer_span(&text));
    return STATUS_OK;
}

void output_list_end(const output_list_t *list)
{
    if (list->count > 0)
        output_bytes(span_of(list->is_member ? "\n  " : "\n"));
    output_bytes(span_of(list->is_member ? "]\n}\n" : "]\n"));
}

bool output_has_begun(void)
{
    return begun;
}

status_t output_finish(fault_t *fault)
{
    if ((fflush(stdout) != 0 || ferror(stdout)) && lost_because == 0)
        lost_because = errno != 0 ? errno : EIO;
    if (lost_because == 0)
        return STATUS_OK;
    errno = lost_because;
    fault_set_errno(fault, STATUS_FAILED, "cannot write to standard output");
    if (lost_because == EPIPE) /* the reader left, as `head` does: nothing to tell it */
        fault->message[0] = '\0';
    return STATUS_FAILED;
}
