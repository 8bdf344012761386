#include "agent/signer/commands/commands.h"

#include <inttypes.h>

#include "agent/signer/commands/inputs.h"
#include "agent/signer/retention/prune.h"
#include "common/base/text.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"dry-run", NULL, "list what would be dropped, and change nothing"},
    {"reason", "TEXT", "why it is run"},
    {"requester", "'NAME <EMAIL>'", "who runs it"},
    {"idempotency-key", "TEXT", "a retry with the same key records nothing new"},
    {0},
};

static uint64_t figure(const json_t *retention, const char *name)
{
    uint64_t count = 0;

    doc_count(&count, retention, name);
    return count;
}

static void print_figures(tone_t tone, const char *word, const json_t *retention)
{
    uint64_t dropped = figure(retention, "droppedCount");
    uint64_t days = figure(retention, "days");
    uint64_t kept = figure(retention, "keptCount");

    output_verdict(tone, word,
                   ": %" PRIu64 " attachment%s, %" PRIu64 " bytes, from before %s (%" PRIu64
                   " day%s)",
                   dropped, text_plural(dropped), figure(retention, "droppedBytes"),
                   doc_text_or(retention, "cutoff", ""), days, text_plural(days));
    if (kept > 0)
        output_line("  kept %" PRIu64 " expired listing%s of what is deployed, or allowed to be",
                    kept, text_plural(kept));
}

static status_t print_dry_run(const json_t *reply, const arguments_t *arguments, fault_t *fault)
{
    const json_t *retention = doc_get(reply, "content.retention");

    if (arguments_has(arguments, "json"))
        return output_json(reply, fault);
    print_figures(TONE_CAUTION, "WOULD PRUNE", retention);
    DOC_EACH (hash, doc_get(retention, "attachments"))
        output_line("  %s", doc_as_text(hash) != NULL ? doc_as_text(hash) : "");
    return STATUS_OK;
}

static status_t print_outcome(const json_t *reply, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(outcome_read(&outcome, reply, fault));
    if (outcome.is_repeat)
        output_note("Already recorded under this idempotency key; nothing more was dropped.");
    if (arguments_has(arguments, "json")) {
        TRY(output_json(outcome.record.envelope, fault));
    } else {
        print_figures(TONE_GOOD, "PRUNED", doc_get(outcome.record.content, "retention"));
        output_line("Record %" PRIu64 ", ID %s", outcome.record.sequence, outcome.record.id);
    }
    if (!json_is_true(doc_get(reply, "scrubbed")))
        return fault_failed(fault,
                            "pruned and recorded, but the ledger's files hold the bytes while "
                            "another program reads them; run `relevi prune` again after it");
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    bool is_dry = arguments_has(arguments, "dry-run");
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    json_auto_t *reply = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(inputs_copy(request.fields, "reason", arguments, "reason", fault));
    TRY(doc_set(request.fields, "dryRun", json_boolean(is_dry), fault));
    TRY(session_call(&reply, &session, &prune_call, &request, fault));
    return is_dry ? print_dry_run(reply, arguments, fault) : print_outcome(reply, arguments, fault);
}

const command_t prune_command = {
    .name = "prune",
    .summary = "Drop the attachments that are past the retention period, and sign that.",
    .details = "Records are never deleted, nor is the listing of what is still deployed.\n\n"
               "Example:\n  relevi prune --dry-run",
    .options = {options, key_options},
    .run = run,
};
