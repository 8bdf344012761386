#include "verifier/cli/checking.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/bundle/cap.h"
#include "verifier/cli/output.h"

enum {
    MOST_PROBLEMS_SHOWN = 50
};

const option_t trust_options[] = {
    {"trust", "FILE", "trust file, or PEM public keys", OPTION_REQUIRED | OPTION_REPEATED},
    {0},
};

const option_t own_trust_options[] = {
    {"trust", "FILE", "also check whose ledger it is", OPTION_REPEATED},
    {0},
};

const option_t scope_options[] = {
    {"release", "NAME", "only this release"},
    {"env", "NAME", "only this environment"},
    {"from", "TIME", "from this time on (UTC, unless it has an offset)"},
    {"to", "TIME", "up to this time; a date includes its whole day"},
    {0},
};

const option_t since_options[] = {
    {"since", "MANIFEST|BUNDLE", "an earlier checkpoint that the ledger must still start with"},
    {"max-unpacked", "MIB", "refuse any bundle that unpacks to more than this"},
    {0},
};

status_t checking_read_cap(uint64_t *mib, const arguments_t *arguments, fault_t *fault)
{
    TRY_AT(cap_parse(mib, arguments_value(arguments, "max-unpacked"), fault), fault,
           "--max-unpacked");
    return STATUS_OK;
}

status_t checking_open_bundle(bundle_t **bundle, bundle_use_t use, const arguments_t *arguments,
                              fault_t *fault)
{
    uint64_t mib;

    TRY(checking_read_cap(&mib, arguments, fault));
    TRY(bundle_open(bundle, arguments_operand(arguments), use, fault));
    bundle_cap(*bundle, mib);
    return STATUS_OK;
}

status_t checking_load_since(record_t *manifest, const arguments_t *arguments, fault_t *fault)
{
    uint64_t mib;

    TRY(checking_read_cap(&mib, arguments, fault));
    return bundle_load_manifest(manifest, arguments_value(arguments, "since"), mib, fault);
}

status_t checking_load(checking_t *checking, const arguments_t *arguments, fault_t *fault)
{
    const char *path;

    for (size_t i = 0; (path = arguments_value_at(arguments, "trust", i)) != NULL; i++) {
        TRY(trust_load(&checking->trust, path, fault));
        checking->options.trust = &checking->trust;
    }
    if (arguments_has(arguments, "since")) {
        TRY(checking_load_since(&checking->since, arguments, fault));
        checking->options.since = &checking->since;
    }
    checking->options.keep_marks = arguments_has(arguments, "json");
    return STATUS_OK;
}

void checking_free(checking_t *checking)
{
    trust_free(&checking->trust);
    record_free(&checking->since);
}

static status_t print_json(const verdict_t *verdict, fault_t *fault)
{
    json_auto_t *head = NULL;
    output_list_t list;

    TRY(verdict_compose(&head, verdict, fault));
    TRY(output_list_begin(&list, head, "packets", fault));
    for (size_t i = 0; i < verdict_mark_count(verdict); i++) {
        json_auto_t *item = NULL;

        TRY(verdict_compose_mark(&item, verdict, i, fault));
        TRY(output_list_add(&list, item, fault));
    }
    output_list_end(&list);
    return STATUS_OK;
}

static void append_figure(buffer_t *out, const json_t *summary, const char *name, const char *noun)
{
    uint64_t count = 0;

    if (doc_count(&count, summary, name))
        buffer_printf(out, "%s%" PRIu64 " %s%s", out->size > 0 ? ", " : "", count, noun,
                      text_plural(count));
}

static void print_sentences(const char *heading, json_t *sentences)
{
    if (json_array_size(sentences) > 0)
        output_line("%s", heading);
    DOC_EACH (sentence, sentences)
        output_line("  - %s", json_string_value(sentence));
}

static void print_valid(const verdict_t *verdict)
{
    SCOPED(buffer_free) buffer_t figures = {0};

    append_figure(&figures, verdict->summary, "recordCount", "record");
    append_figure(&figures, verdict->summary, "releaseCount", "release");
    append_figure(&figures, verdict->summary, "attachmentCount", "attachment");
    if (doc_has(verdict->summary, "tenantId"))
        buffer_printf(&figures, "; tenant %s", doc_text(verdict->summary, "tenantId"));
    output_verdict(TONE_GOOD, "VALID", ": %s", buffer_text(&figures));
    print_sentences("Proved:", verdict->proved);
    print_sentences("Not proved:", verdict->not_proved);
}

void checking_print_problems(json_t *problems, uint64_t count)
{
    DOC_EACH (problem, problems)
        if (problem_index < MOST_PROBLEMS_SHOWN)
            output_line("  %s: %s [%s]", doc_text(problem, "where"), doc_text(problem, "message"),
                        doc_text(problem, "code"));
    if (count > MOST_PROBLEMS_SHOWN)
        output_line("  and %" PRIu64 " more; --json lists them", count - MOST_PROBLEMS_SHOWN);
}

static void print_problems(const verdict_t *verdict, status_t status)
{
    uint64_t count = verdict->problem_count;

    output_verdict(status == STATUS_NO ? TONE_BAD : TONE_CAUTION,
                   status == STATUS_NO ? "INVALID" : "NOT CHECKED", ": %" PRIu64 " problem%s",
                   count, text_plural(count));
    checking_print_problems(verdict->problems, count);
}

status_t checking_report(const verdict_t *verdict, const arguments_t *arguments, fault_t *fault)
{
    status_t status = verdict_require_valid(verdict, fault);

    if (arguments_has(arguments, "json"))
        TRY(print_json(verdict, fault));
    else if (status == STATUS_OK)
        print_valid(verdict);
    else
        print_problems(verdict, status);
    return command_answer(status, fault);
}
