#include "verifier/cli/arguments.h"

#include <signal.h>

#include "common/base/version.h"
#include "verifier/cli/meter.h"
#include "verifier/cli/output.h"

status_t command_answer(status_t status, fault_t *fault)
{
    *fault = (fault_t){.status = status};
    return status;
}

static status_t obey(arguments_t *arguments, int argc, char **argv, fault_t *fault)
{
    if (arguments_parse(arguments, argc, argv, fault) != STATUS_OK) {
        SCOPED(buffer_free) buffer_t path = {0};

        arguments_append_path(&path, arguments);
        fault_set(fault, fault->status, NULL, "%s; see `%s --help`", fault->message,
                  buffer_text(&path));
        return fault_status(fault);
    }
    if (arguments_has(arguments, "help"))
        return help_print(arguments, fault);
    if (!arguments_has(arguments, "version"))
        return arguments_command(arguments)->run(arguments, fault);
    output_line("%s %s (evidence format %s)", arguments->path[0]->name, RELEVI_VERSION,
                RELEVI_FORMAT_VERSION);
    return STATUS_OK;
}

/* These two serve `make install` and contrib/completion, so --help leaves them out. */
static status_t dispatch(arguments_t *arguments, int argc, char **argv, fault_t *fault)
{
    if (argc == 2 && strcmp(argv[1], "--man-pages") == 0)
        return manual_print(arguments, fault);
    if (argc < 3 || strcmp(argv[1], "--complete") != 0)
        return obey(arguments, argc, argv, fault);
    completion_print(arguments, argc - 1, argv + 1);
    return STATUS_OK;
}

/* A refusal is an answer, so with --json it is also the command's one document. */
static void report(const arguments_t *arguments, const fault_t *fault)
{
    const char *program = arguments->path[0]->name;
    json_auto_t *document = NULL;
    fault_t ignored;

    if (fault->message[0] == '\0')
        return;
    if (fault->status != STATUS_NO || fault->code == NULL) {
        output_note("%s: %s", program, fault->message);
        return;
    }
    output_note("%s: %s [%s]", program, fault->message, fault->code);
    if (arguments_has(arguments, "json") && !output_has_begun() &&
        doc_pack(&document, &ignored, "{s{ss so}}", "error", "code", fault->code, "message",
                 doc_string(fault->message)) == STATUS_OK)
        (void)!output_json(document, &ignored);
}

int command_main(const command_t *program, int argc, char **argv)
{
    SCOPED(arguments_free) arguments_t arguments = {.path = {program}, .depth = 1};
    fault_t fault = {0};

    /* A closed pipe or a file-size limit must be an error that cleans up, not a sudden death. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    meter_enable();
    status_t status = dispatch(&arguments, argc, argv, &fault);
    if (status != STATUS_OK)
        report(&arguments, &fault);
    if (output_finish(&fault) == STATUS_OK)
        return (int)status;
    report(&arguments, &fault);
    return (int)(status == STATUS_OK ? STATUS_FAILED : status);
}
