#include "agent/signer/commands/commands.h"

#include "common/base/text.h"
#include "common/bundle/writer.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"output", "FILE", "a .tar.gz, .tar, .tar.zst or .zip, or -", OPTION_REQUIRED, 'o'},
    {"other-releases", NULL, "also the releases that its A/B promotions ran beside"},
    {0},
};

static status_t report(const verdict_t *verdict, const arguments_t *arguments, fault_t *fault)
{
    const json_t *summary = verdict->summary;

    if (arguments_has(arguments, "json"))
        return output_json(verdict->manifest.envelope, fault);
    output_line("Exported to %s: records %.0f of %.0f, attachments %.0f",
                arguments_value(arguments, "output"),
                json_number_value(doc_get(summary, "recordCount")),
                json_number_value(doc_get(summary, "treeSize")),
                json_number_value(doc_get(summary, "attachmentCount")));
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_value(arguments, "output");
    bool to_stdout = text_equal(path, "-");
    SCOPED(session_free) session_t session = {0};
    SCOPED(bundle_writer_close) bundle_writer_t *writer = NULL;
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *fields = NULL;

    if (to_stdout && (arguments_has(arguments, "json") || isatty(STDOUT_FILENO)))
        return fault_input(fault,
                           "-o - writes an archive; send it to a pipe or a file, without --json");
    TRY(filters_compose(&fields, arguments, fault));
    if (arguments_has(arguments, "other-releases"))
        TRY(doc_set(fields, "otherReleases", json_true(), fault));
    TRY(session_start(&session, arguments, fault));
    TRY(bundle_writer_open(&writer, path, fault));
    sink_t sink = bundle_writer_sink(writer);
    TRY(session_export(&verdict, &session, fields, &sink, fault));
    TRY(bundle_writer_commit(writer, fault));
    return to_stdout ? STATUS_OK : report(&verdict, arguments, fault);
}

const command_t export_command = {
    .name = "export",
    .summary = "Write a bundle for a host, an auditor or a backup.",
    .details =
        "Filters choose releases: each one that matches is exported with its whole chain.\n"
        "--since leaves nothing out; it makes a partial bundle comparable with that checkpoint.\n\n"
        "Example:\n  relevi export --release shop-1.0 -o shop-1.0.tar.gz",
    .options = {options, scope_options, since_options, key_options},
    .run = run,
};
