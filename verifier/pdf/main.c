#include "common/base/file.h"
#include "common/base/limits.h"
#include "verifier/cli/command.h"
#include "verifier/cli/output.h"
#include "verifier/pdf/document.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_operand(arguments);
    SCOPED(buffer_free) buffer_t pdf = {0};
    json_auto_t *document = NULL;

    if (isatty(STDOUT_FILENO))
        return fault_input(fault, "a PDF is not for a terminal; send it to a file with >");
    TRY(doc_load(&document, path, LIMIT_DOCUMENT_BYTES, fault));
    TRY_AT(document_check(document, fault), fault, "%s is not a report", file_label(path));
    TRY(document_draw(&pdf, document, fault));
    output_bytes(buffer_span(&pdf));
    return STATUS_OK;
}

static const command_t program = {
    .name = "relevi-pdf",
    .operand = "FILE",
    .summary = "Draw a report's JSON as PDF, on standard output.",
    .details = "The other programs run this for `--format pdf`. It verifies nothing itself.\n"
               "\n"
               "Example:\n"
               "  relevi-pdf report.json > report.pdf",
    .run = run,
};

int main(int argc, char **argv)
{
    return command_main(&program, argc, argv);
}
