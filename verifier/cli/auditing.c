#include "verifier/cli/auditing.h"

#include "common/base/text.h"
#include "common/bundle/reader.h"
#include "verifier/cli/output.h"
#include "verifier/timeline/filters.h"

status_t auditing_on_bundle(auditor_t auditor, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(bundle_close) bundle_t *bundle = NULL;

    TRY(checking_load(&checking, arguments, fault));
    checking.options.keep_marks = false;
    TRY(checking_open_bundle(&bundle, BUNDLE_MANY_PASSES, arguments, fault));
    return auditor(&(evidence_t){bundle_source(bundle), &checking.options}, arguments, fault);
}

status_t auditing_format(size_t *format, const char *const *formats, const char *usual,
                         const arguments_t *arguments, fault_t *fault)
{
    const char *given = arguments_value(arguments, "format");
    const char *path = arguments_value(arguments, "output");
    bool prints_json = arguments_has(arguments, "json") && (path == NULL || text_equal(path, "-"));

    TRY(filters_choose(format,
                       given != NULL ? given
                       : prints_json ? "json"
                                     : usual,
                       "format", formats, fault));
    if (prints_json && !text_equal(formats[*format], "json"))
        return fault_input(fault, "--json and --format %s disagree; give one of them", given);
    return STATUS_OK;
}

void auditing_print_head(const json_t *head)
{
    bool is_whole = json_is_true(doc_get(head, "valid")) && json_is_false(doc_get(head, "partial"));
    bool is_invalid = doc_text_is(head, "verdict.status", "invalid");

    output_verdict(is_whole     ? TONE_GOOD
                   : is_invalid ? TONE_BAD
                                : TONE_CAUTION,
                   doc_text(head, "verdict.word"), ": %s", doc_text(head, "verdict.headline"));
    checking_print_problems(doc_get(head, "verdict.problems"),
                            (uint64_t)json_number_value(doc_get(head, "verdict.problemCount")));
    DOC_EACH (sentence, doc_get(head, "verdict.notProved"))
        output_line("Not proved: %s", json_string_value(sentence));
    DOC_EACH (note, doc_get(head, "notes"))
        output_line("Note: %s", json_string_value(note));
}

void auditing_note_head(const json_t *head)
{
    DOC_EACH (note, doc_get(head, "notes"))
        output_note("Note: %s", json_string_value(note));
}
