#include "verifier/commands/commands.h"

#include "common/base/text.h"
#include "common/bundle/reader.h"
#include "common/json/jcs.h"
#include "common/policy/policy.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"
#include "verifier/replay/policy_file.h"
#include "verifier/replay/replay.h"

static const option_t options[] = {
    {"release", "NAME", "only this release's decisions"},
    {"from-sequence", "N", "only from this record on"},
    {"to-sequence", "N", "only up to this record"},
    {"policy", "FILE", "ask what these rules would have decided"},
    {"no-strict", NULL, "exit 0 whatever replay finds, if the bundle is valid"},
    {"output", "FILE", "also write the JSON report to this file", 0, 'o'},
    {0},
};

static status_t read_sequence(uint64_t *sequence, const arguments_t *arguments, const char *flag,
                              fault_t *fault)
{
    const char *text = arguments_value(arguments, flag);

    if (text != NULL && !text_to_count(sequence, text))
        return fault_input(fault, "--%s %s: give a whole number, 0 or more", flag, text);
    return STATUS_OK;
}

static status_t print_mismatch(const json_t *mismatch, fault_t *fault)
{
    double sequence = json_number_value(doc_get(mismatch, "sequence"));

    if (doc_has(mismatch, "tool"))
        output_line("  record %.0f, receipt for %s: %s", sequence, doc_text(mismatch, "tool"),
                    doc_text(mismatch, "reason"));
    else
        output_line("  record %.0f, %s to %s: %s", sequence, doc_text(mismatch, "release"),
                    doc_text(mismatch, "environment"), doc_text(mismatch, "reason"));
    DOC_EACH (difference, doc_get(mismatch, "differences")) {
        SCOPED(buffer_free) buffer_t values = {0};

        TRY(jcs_write_line(&values, doc_get(difference, "original"), fault));
        buffer_append_text(&values, ", replayed ");
        TRY(jcs_write_line(&values, doc_get(difference, "replayed"), fault));
        output_line("    %s: recorded %s", doc_text(difference, "field"), values.data);
    }
    DOC_EACH (reason, doc_get(mismatch, "replayed_decision.reasons"))
        output_line("    because %s", json_string_value(reason));
    return STATUS_OK;
}

static void print_underived(json_t *underived)
{
    enum {
        MOST_SHOWN = 20
    };

    DOC_EACH (item, underived) {
        SCOPED(buffer_free) buffer_t cause = {0};

        if (item_index == MOST_SHOWN) {
            output_line("  and more: see --json");
            return;
        }
        if (doc_has(item, "pruned_by"))
            buffer_printf(&cause, "was pruned by retention record %.0f",
                          json_number_value(doc_get(item, "pruned_by")));
        output_line("  record %.0f: %s %s %s", json_number_value(doc_get(item, "sequence")),
                    doc_text(item, "type"), doc_text_or(item, "name", ""),
                    cause.size > 0 ? cause.data : "is absent");
    }
}

static status_t print_report(const json_t *report, status_t status, fault_t *fault)
{
    static const struct {
        tone_t tone;
        const char *word;
    } headings[] = {
        [STATUS_OK] = {TONE_GOOD, "CLEAN"},
        [STATUS_NO] = {TONE_BAD, "DIVERGED"},
        [STATUS_FAILED] = {TONE_CAUTION, "NOTHING REPLAYED"},
    };

    output_verdict(headings[status].tone, headings[status].word,
                   ": %.0f of %.0f replayed decisions match, %.0f skipped; the bundle is valid",
                   json_number_value(doc_get(report, "matched_entries")),
                   json_number_value(doc_get(report, "replayed_entries")),
                   json_number_value(doc_get(report, "skipped_entries")));
    if (json_number_value(doc_get(report, "replayed_receipts")) > 0)
        output_line("  %.0f of %.0f receipts match",
                    json_number_value(doc_get(report, "matched_receipts")),
                    json_number_value(doc_get(report, "replayed_receipts")));
    DOC_EACH (mismatch, doc_get(report, "mismatches"))
        TRY(print_mismatch(mismatch, fault));
    print_underived(doc_get(report, "underived"));
    DOC_EACH (note, doc_get(report, "notes"))
        output_line("Note: %s", json_string_value(note));
    return STATUS_OK;
}

static status_t status_of(const json_t *report)
{
    if (json_is_true(doc_get(report, "is_clean")))
        return STATUS_OK;
    return json_array_size(doc_get(report, "mismatches")) > 0 ? STATUS_NO : STATUS_FAILED;
}

static status_t answer(const json_t *report, const verdict_t *verdict, const arguments_t *arguments,
                       fault_t *fault)
{
    const char *path = arguments_value(arguments, "output");
    bool as_json = arguments_has(arguments, "json") || text_equal(path, "-");

    if (path != NULL && !text_equal(path, "-"))
        TRY(jcs_save(path, report, fault));
    if (as_json)
        TRY(output_json(report, fault));
    if (!verdict_is_valid(verdict))
        return as_json ? verdict_require_valid(verdict, fault)
                       : checking_report(verdict, arguments, fault);
    if (!as_json)
        TRY(print_report(report, status_of(report), fault));
    return command_answer(arguments_has(arguments, "no-strict") ? STATUS_OK : status_of(report),
                          fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    uint64_t last = UINT64_MAX;
    replay_options_t replay = {.release = arguments_value(arguments, "release"),
                               .to_sequence = &last};
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(verdict_free) verdict_t verdict = {0};
    SCOPED(buffer_free) buffer_t yaml = {0};
    json_auto_t *policy = NULL;
    json_auto_t *tools = NULL;
    json_auto_t *report = NULL;

    TRY(read_sequence(&replay.from_sequence, arguments, "from-sequence", fault));
    TRY(read_sequence(&last, arguments, "to-sequence", fault));
    if (replay.from_sequence > last)
        return fault_input(fault, "--from-sequence is after --to-sequence");
    if (arguments_has(arguments, "policy"))
        TRY(policy_file_load(&policy, &yaml, arguments_value(arguments, "policy"), fault));
    if (policy != NULL)
        TRY(policy_parse_tools(&tools, buffer_span(&yaml), NULL, fault));
    replay.policy = policy;
    replay.tools = tools;
    TRY(checking_load(&checking, arguments, fault));
    checking.options.keep_marks = false;
    TRY(checking_open_bundle(&bundle, BUNDLE_MANY_PASSES, arguments, fault));
    source_t source = bundle_source(bundle);
    TRY(replay_source(&report, &verdict, &source, &checking.options, &replay, fault));
    return answer(report, &verdict, arguments, fault);
}

const command_t verify_replay_command = {
    .name = "replay",
    .operand = "BUNDLE",
    .summary = "Verify a bundle, then decide each decision and receipt again under its own policy.",
    .details = "Example:\n  relevi-verify replay evidence.tar.gz --trust trust.json -o replay.json",
    .options = {trust_options, since_options, options},
    .run = run,
};
