#include "agent/signer/commands/commands.h"

#include <inttypes.h>

#include "agent/signer/calls/calls.h"
#include "agent/signer/commands/describe.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"

#define ROW_FORMAT "%-24s  %-36s  %-16s  %-18s  %-11s  %s"

static const option_t options[] = {
    {"promotion", "UUID", "only this promotion"},
    {"type", "TYPE", "only this type, such as deployment", .choices = record_types},
    {"last", "N", "only the newest N"},
    {0},
};

static status_t print_row(void *context, const record_t *record, fault_t *fault)
{
    output_list_t *list = context;
    SCOPED(buffer_free) buffer_t result = {0};

    if (list->count++ == 0)
        output_line("%5s  " ROW_FORMAT, "SEQ", "TIME", "ID", "TYPE", "RELEASE", "ENVIRONMENT",
                    "RESULT");
    describe_append_result(&result, record);
    output_line("%5" PRIu64 "  " ROW_FORMAT, record->sequence,
                doc_text(record->envelope, "createdAt"), record->id, record->type,
                doc_text_or(record->content, "release.name", "-"),
                doc_text_or(record->content, "environment.name", "-"), buffer_text(&result));
    return buffer_check(&result, fault);
}

/* The list opens with its first item, so that a refusal before that prints nothing. */
static status_t print_item(void *context, const record_t *record, fault_t *fault)
{
    output_list_t *list = context;

    if (list->count == 0)
        TRY(output_list_begin(list, NULL, NULL, fault));
    return output_list_add(list, record->envelope, fault);
}

static status_t note_nothing(const char *type, bool as_json, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t note = {0};

    TRY(selection_explain_nothing(&note, type, fault));
    if (note.size > 0 || !as_json)
        output_note("%s", note.size > 0 ? note.data : "No record matches.");
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    bool as_json = arguments_has(arguments, "json");
    SCOPED(session_free) session_t session = {0};
    json_auto_t *fields = NULL;
    output_list_t list = {0};

    TRY(filters_compose(&fields, arguments, fault));
    TRY(session_start(&session, arguments, fault));
    TRY(session_each(&session, fields, as_json ? print_item : print_row, &list, fault));
    if (as_json && list.count == 0)
        TRY(output_list_begin(&list, NULL, NULL, fault));
    if (as_json)
        output_list_end(&list);
    return list.count == 0 ? note_nothing(doc_text(fields, "type"), as_json, fault) : STATUS_OK;
}

const command_t list_command = {
    .name = "list",
    .summary = "List records, oldest first, without verifying them.",
    .details = "Example:\n  relevi list --env prod --type deployment --from 2026-01-01",
    .options = {scope_options, options},
    .run = run,
};
