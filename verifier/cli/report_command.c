#include "verifier/cli/auditing.h"

#include <sys/stat.h>

#include "common/base/atomic_file.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "verifier/cli/output.h"
#include "verifier/report/csv.h"
#include "verifier/report/report.h"
#include "verifier/timeline/filters.h"

const option_t report_command_options[] = {
    {"type", "TYPE", "which report", .choices = report_type_names},
    {"packet", "ID", "in place of a type: one record, by its ID or sequence"},
    {"format", "json|csv|pdf|html", "default: as the output's name ends, or json"},
    {"output", "FILE", "default: standard output", 0, 'o'},
    {"table", "ID", "in CSV, only this table, such as exceptions"},
    {"decision-details", NULL, "include each gate's verdict"},
    {"approver-details", NULL, "include each approver's action, time and comment"},
    {"logs", NULL, "include the logs that records hold"},
    {"artifacts", NULL, "include each artifact's name and hash"},
    {0},
};

typedef struct {
    const char *path; /* NULL for standard output */
    report_format_t format;
    const char *table;
} destination_t;

static const char *format_of_name(const char *path)
{
    const char *ending = path != NULL ? strrchr(path, '.') : NULL;

    for (const char *const *name = report_format_names; ending != NULL && *name != NULL; name++)
        if (text_equal_any_case(ending + 1, *name))
            return *name;
    return "json";
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    return a != NULL && b != NULL && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bool is_read(const char *path, const arguments_t *arguments)
{
    for (size_t i = 0; arguments_value_at(arguments, "trust", i) != NULL; i++)
        if (is_same_file(path, arguments_value_at(arguments, "trust", i)))
            return true;
    return is_same_file(path, arguments_operand(arguments)) ||
           is_same_file(path, arguments_value(arguments, "since"));
}

static status_t check_spares_evidence(const char *path, const arguments_t *arguments,
                                      fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};

    if (is_read(path, arguments))
        return fault_input(fault, "-o %s would replace a file that is read; give another name",
                           path);
    file_append_parent(&folder, path);
    TRY(buffer_check(&folder, fault));
    if (is_same_file(buffer_text(&folder), arguments_operand(arguments)))
        return fault_input(fault, "-o %s is inside the bundle, which would then be invalid", path);
    return STATUS_OK;
}

static status_t read_destination(destination_t *to, const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_value(arguments, "output");
    size_t format;

    TRY(auditing_format(&format, report_format_names, format_of_name(path), arguments, fault));
    *to = (destination_t){text_equal(path, "-") ? NULL : path, (report_format_t)format,
                          arguments_value(arguments, "table")};
    if (to->table != NULL && to->format != REPORT_CSV)
        return fault_input(fault, "--table is for CSV; add --format csv");
    if (to->path == NULL && to->format == REPORT_PDF && isatty(STDOUT_FILENO))
        return fault_input(fault, "a PDF is not for a terminal; give -o FILE");
    return to->path != NULL ? check_spares_evidence(to->path, arguments, fault) : STATUS_OK;
}

static status_t read_options(report_options_t *options, const arguments_t *arguments,
                             fault_t *fault)
{
    report_texts_t texts = {
        .type = arguments_value(arguments, "type"),
        .packet = arguments_value(arguments, "packet"),
        .release = arguments_value(arguments, "release"),
        .environment = arguments_value(arguments, "env"),
        .from = arguments_value(arguments, "from"),
        .to = arguments_value(arguments, "to"),
        .switches = {arguments_has(arguments, "decision-details"),
                     arguments_has(arguments, "approver-details"), arguments_has(arguments, "logs"),
                     arguments_has(arguments, "artifacts")},
    };

    return report_options_read(options, &texts, fault);
}

static status_t render_table(buffer_t *bytes, const json_t *document, const char *id,
                             fault_t *fault)
{
    json_t *tables = doc_get(document, "tables");
    SCOPED(buffer_free) buffer_t ids = {0};
    size_t index;

    DOC_EACH (table, tables)
        buffer_append(&ids, &(const char *){doc_text(table, "id")}, sizeof(const char *));
    buffer_append(&ids, &(const char *){NULL}, sizeof(const char *));
    TRY(buffer_check(&ids, fault));
    TRY(filters_choose(&index, id, "table of this report", BUFFER_ITEMS(&ids, const char *),
                       fault));
    return csv_render_table(bytes, json_array_get(tables, index),
                            json_is_true(doc_get(document, "partial")), fault);
}

static status_t deliver(const json_t *document, const destination_t *to, fault_t *fault)
{
    bool is_one_table = to->table != NULL && json_is_true(doc_get(document, "valid"));
    SCOPED(buffer_free) buffer_t bytes = {0};

    TRY(is_one_table ? render_table(&bytes, document, to->table, fault)
                     : report_render(&bytes, document, to->format, fault));
    if (to->path != NULL)
        return atomic_file_write(to->path, buffer_span(&bytes), 0644, fault);
    if (is_one_table)
        auditing_note_head(document);
    output_bytes(buffer_span(&bytes));
    return STATUS_OK;
}

status_t auditing_report(const evidence_t *evidence, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *document = NULL;
    report_options_t options;
    destination_t to;

    TRY(read_options(&options, arguments, fault));
    TRY(read_destination(&to, arguments, fault));
    TRY(report_build(&document, &verdict, &evidence->source, evidence->checks, &options, fault));
    TRY(deliver(document, &to, fault));
    if (to.path != NULL && arguments_has(arguments, "json"))
        TRY(output_json(document, fault));
    if (to.path == NULL || arguments_has(arguments, "json"))
        return verdict_require_valid(&verdict, fault);
    auditing_print_head(document);
    output_line("Wrote %s%s", to.path, to.format == REPORT_JSON ? ", as JSON" : "");
    return command_answer(verdict_require_valid(&verdict, fault), fault);
}
