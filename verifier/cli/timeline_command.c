#include "verifier/cli/auditing.h"

#include "verifier/cli/output.h"
#include "verifier/report/csv.h"
#include "verifier/report/tables.h"
#include "verifier/timeline/filters.h"
#include "verifier/timeline/view.h"

const option_t timeline_command_options[] = {
    {"at", "TIME", "the state at this time, or \"now\"; give it twice for the difference",
     OPTION_REPEATED},
    {"type", "TYPE,...", "only records of these types, such as deployment,rollback",
     .choices = filters_event_types},
    {"severity", "LEVEL,...", "only these of info, warning and error", .choices = severity_names},
    {"entity", "TYPE[:NAME]", "only this, such as target:web-1, policy or key",
     .choices = filters_entity_types},
    {"diff", NULL, "in text, also show what each record changed"},
    {"format", "text|json|csv", "default: text"},
    {0},
};

enum {
    AS_TEXT,
    AS_JSON,
    AS_CSV
};

typedef struct {
    size_t format;
    bool with_diff;
    output_list_t list;
    csv_table_t csv;
    uint64_t shown;
} printer_t;

static status_t print_bytes(buffer_t *bytes, fault_t *fault)
{
    TRY(buffer_check(bytes, fault));
    output_bytes(buffer_span(bytes));
    return STATUS_OK;
}

static status_t begin_csv(printer_t *printer, const json_t *head, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *table = NULL;

    auditing_note_head(head);
    TRY(table_compose(&table, &snapshots_table, head, fault));
    if (json_is_true(doc_get(head, "valid")))
        csv_table_begin(&bytes, &printer->csv, table, json_is_true(doc_get(head, "partial")));
    else
        TRY(csv_render_refusal(&bytes, head, fault));
    return print_bytes(&bytes, fault);
}

static status_t print_head(void *context, json_t *head, fault_t *fault)
{
    printer_t *printer = context;

    if (printer->format == AS_JSON)
        return output_list_begin(&printer->list, head, "snapshots", fault);
    if (printer->format == AS_CSV)
        return begin_csv(printer, head, fault);
    auditing_print_head(head);
    return STATUS_OK;
}

static status_t print_snapshot(void *context, json_t *snapshot, fault_t *fault)
{
    printer_t *printer = context;
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *row = NULL;

    if (printer->format == AS_JSON)
        return output_list_add(&printer->list, snapshot, fault);
    if (printer->format == AS_TEXT && printer->shown++ == 0)
        output_line("RECORD  TIME (UTC)           SEVERITY  EVENT");
    if (printer->format == AS_TEXT)
        return timeline_print_snapshot(snapshot, printer->with_diff, fault);
    TRY(table_compose_row(&row, &snapshots_table, snapshot, snapshot, fault));
    csv_table_add(&bytes, &printer->csv, row);
    return print_bytes(&bytes, fault);
}

static status_t print_end(printer_t *printer, bool is_valid, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};

    if (printer->format == AS_JSON)
        output_list_end(&printer->list);
    if (printer->format == AS_TEXT && is_valid && printer->shown == 0)
        output_line("No record in this evidence matches.");
    csv_table_end(&bytes, &printer->csv);
    return print_bytes(&bytes, fault);
}

static status_t print_snapshots(verdict_t *verdict, printer_t *printer, const evidence_t *evidence,
                                const timeline_filters_t *filters, fault_t *fault)
{
    timeline_listener_t listener = {printer, .on_head = print_head, .on_snapshot = print_snapshot};

    TRY(timeline_run(verdict, &evidence->source, evidence->checks, filters, &listener, fault));
    return print_end(printer, verdict_is_valid(verdict), fault);
}

static status_t compose_state_table(json_t **table, const json_t *document, fault_t *fault)
{
    const json_t *only = json_array_get(doc_get(document, "states"), 0);
    json_auto_t *holder = NULL;

    if (doc_has(document, "diff"))
        return table_compose(table, &difference_table, document, fault);
    TRY(doc_pack(&holder, fault, "{so}", "running", json_copy(doc_get(only, "replacedThatDay"))));
    TRY(view_list_running(doc_get(holder, "running"), doc_get(only, "state"), fault));
    return table_compose(table, &state_table, holder, fault);
}

static status_t print_states_as_csv(const json_t *document, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *table = NULL;

    auditing_note_head(document);
    if (json_is_true(doc_get(document, "valid"))) {
        TRY(compose_state_table(&table, document, fault));
        TRY(csv_render_table(&bytes, table, json_is_true(doc_get(document, "partial")), fault));
    } else {
        TRY(csv_render_refusal(&bytes, document, fault));
    }
    return print_bytes(&bytes, fault);
}

static status_t print_states(verdict_t *verdict, size_t format, const evidence_t *evidence,
                             const timeline_filters_t *filters, const arguments_t *arguments,
                             fault_t *fault)
{
    period_t moments[TIMELINE_MOST_MOMENTS + 1];
    json_auto_t *document = NULL;
    const char *text;
    size_t count = 0;

    for (; count < COUNT_OF(moments) && (text = arguments_value_at(arguments, "at", count));
         count++)
        TRY(timeline_moment_read(&moments[count], text, fault));
    TRY(timeline_at(&document, verdict, &evidence->source, evidence->checks, filters, moments,
                    count, fault));
    if (format == AS_TEXT)
        return timeline_print_states(document, fault);
    return format == AS_JSON ? output_json(document, fault) : print_states_as_csv(document, fault);
}

static status_t read_filters(timeline_filters_t *filters, const arguments_t *arguments,
                             fault_t *fault)
{
    timeline_texts_t texts = {
        .start = arguments_value(arguments, "from"),
        .end = arguments_value(arguments, "to"),
        .event_types = arguments_value(arguments, "type"),
        .severities = arguments_value(arguments, "severity"),
        .entity = arguments_value(arguments, "entity"),
        .release = arguments_value(arguments, "release"),
        .environment = arguments_value(arguments, "env"),
    };

    return timeline_filters_read(filters, &texts, fault);
}

status_t auditing_timeline(const evidence_t *evidence, const arguments_t *arguments, fault_t *fault)
{
    static const char *const formats[] = {"text", "json", "csv", NULL};
    printer_t printer = {.with_diff = arguments_has(arguments, "diff")};
    SCOPED(verdict_free) verdict_t verdict = {0};
    timeline_filters_t filters;

    TRY(auditing_format(&printer.format, formats, "text", arguments, fault));
    TRY(read_filters(&filters, arguments, fault));
    TRY(arguments_has(arguments, "at")
            ? print_states(&verdict, printer.format, evidence, &filters, arguments, fault)
            : print_snapshots(&verdict, &printer, evidence, &filters, fault));
    status_t status = verdict_require_valid(&verdict, fault);
    return printer.format == AS_TEXT ? command_answer(status, fault) : status;
}
