/* A timeline for people. Users' text is printed a line at a time, so that it can forge none. */
#include "verifier/cli/auditing.h"

#include "verifier/cli/output.h"
#include "verifier/report/cells.h"
#include "verifier/report/visible.h"
#include "verifier/timeline/wording.h"

enum {
    EVENT_COLUMN = 39
};

/* Prints the line, unless it is empty, and empties it. */
static status_t flush(int indent, buffer_t *line, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t visible = {0};

    TRY(buffer_check(line, fault));
    visible_append(&visible, buffer_span(line));
    TRY(buffer_check(&visible, fault));
    if (visible.size > 0)
        output_line("%*s%s", indent, "", visible.data);
    buffer_truncate(line, 0);
    return STATUS_OK;
}

static status_t print_diff(int indent, json_t *diff, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    DOC_EACH (change, diff) {
        wording_append_change(&line, change);
        TRY(flush(indent, &line, fault));
    }
    return STATUS_OK;
}

static void append_people(buffer_t *line, const json_t *actor, const json_t *approvers)
{
    wording_append_after(line, "requested by ", actor);
    if (json_array_size(approvers) > 0)
        buffer_append_text(line, "; approved by ");
    wording_append_list(line, approvers, ", ");
}

static status_t print_exceptions(const json_t *snapshot, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    DOC_EACH (exception, doc_get(snapshot, "exceptions")) {
        if (doc_equal(doc_get(exception, "detail"), doc_get(snapshot, "description")))
            continue;
        cell_exception_title(&line, doc_get(exception, "kind"));
        wording_append_after(&line, ": ", doc_get(exception, "detail"));
        TRY(flush(EVENT_COLUMN, &line, fault));
    }
    return STATUS_OK;
}

status_t timeline_print_snapshot(const json_t *snapshot, bool with_diff, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    buffer_printf(&line, "%6.0f  ", json_number_value(doc_get(snapshot, "sequence")));
    wording_append_time(&line, doc_get(snapshot, "timestamp"));
    buffer_printf(&line, "  %-8s  %s", doc_text(snapshot, "severity"),
                  doc_text(snapshot, "description"));
    TRY(flush(0, &line, fault));
    append_people(&line, doc_get(snapshot, "actor"), doc_get(snapshot, "approvers"));
    wording_append_after(&line, line.size > 0 ? "; token " : "token ",
                         doc_get(snapshot, "requestToken.name"));
    TRY(flush(EVENT_COLUMN, &line, fault));
    TRY(print_exceptions(snapshot, fault));
    return with_diff ? print_diff(EVENT_COLUMN + 2, doc_get(snapshot, "diff"), fault) : STATUS_OK;
}

static void append_origin(buffer_t *line, const char *word, const json_t *time, const json_t *item)
{
    buffer_append_text(line, word);
    wording_append_time(line, time);
    buffer_printf(line, " (record %.0f)", json_number_value(doc_get(item, "sequence")));
}

static status_t print_placement(const char *environment, const json_t *placement, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    buffer_printf(&line, "%s: %s on ", environment, doc_text(placement, "release"));
    wording_append_reach(&line, placement);
    append_origin(&line, ", since ", doc_get(placement, "since"), placement);
    buffer_append_text(&line, doc_has(placement, "until") ? ", replaced " : "");
    wording_append_time(&line, doc_get(placement, "until"));
    TRY(flush(2, &line, fault));
    append_people(&line, doc_get(placement, "requester"), doc_get(placement, "approvers"));
    if (json_array_size(doc_get(placement, "approvers")) == 0)
        buffer_append_text(&line, "; no approver");
    wording_append_after(&line, "; OVERRIDE: ", doc_get(placement, "override"));
    if (json_is_true(doc_get(placement, "undecided")))
        buffer_append_text(&line, "; NO DECISION that still held");
    return flush(4, &line, fault);
}

static status_t print_attempt(const char *environment, const char *what, const json_t *attempt,
                              fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    if (attempt == NULL)
        return STATUS_OK;
    buffer_printf(&line, "%s: the last %s was of %s", environment, what,
                  doc_text(attempt, "release"));
    append_origin(&line, ", at ", doc_get(attempt, "timestamp"), attempt);
    return flush(2, &line, fault);
}

static status_t print_environments(size_t *running, json_t *environments, fault_t *fault)
{
    const char *name;
    json_t *state;

    json_object_foreach (environments, name, state) {
        *running += json_array_size(doc_get(state, "running"));
        DOC_EACH (placement, doc_get(state, "running"))
            TRY(print_placement(name, placement, fault));
        TRY(print_attempt(name, "failure", doc_get(state, "lastFailure"), fault));
        TRY(print_attempt(name, "attempt with no recorded outcome", doc_get(state, "lastUnknown"),
                          fault));
    }
    return STATUS_OK;
}

static status_t print_drift(json_t *targets, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};
    const char *name;
    const char *environment;
    json_t *target;
    json_t *drift;

    json_object_foreach (targets, name, target)
        json_object_foreach (doc_get(target, "drift"), environment, drift) {
            buffer_printf(&line, "target %s%s%s: last reported as %s (record %.0f)", name,
                          environment[0] != '\0' ? " in " : "", environment,
                          doc_text(drift, "state"), json_number_value(doc_get(drift, "sequence")));
            TRY(flush(2, &line, fault));
        }
    return STATUS_OK;
}

static void print_rules(const json_t *state, bool is_partial)
{
    const char *ref;
    json_t *key;

    if (doc_has(state, "policy"))
        output_line("  policy: %s", doc_text_or(state, "policy.bundleHash", "unreadable"));
    else
        output_line("  policy: %s", is_partial ? "not in this partial bundle" : "none");
    json_object_foreach (doc_get(state, "keys"), ref, key)
        output_line("  key %s: %s", ref, doc_text(key, "status"));
}

static status_t print_state(const json_t *moment, bool is_partial, fault_t *fault)
{
    size_t running = 0;

    output_line("%s", "");
    output_line("At %s:", doc_text(moment, "at"));
    TRY(print_environments(&running, doc_get(moment, "state.environments"), fault));
    if (running == 0)
        output_line("  %s", is_partial
                                ? "This partial bundle does not show what ran."
                                : "No successful deployment was in force, of those asked about.");
    TRY(print_drift(doc_get(moment, "state.targets"), fault));
    print_rules(doc_get(moment, "state"), is_partial);
    if (json_array_size(doc_get(moment, "replacedThatDay")) > 0)
        output_line("Earlier that day:");
    DOC_EACH (placement, doc_get(moment, "replacedThatDay"))
        TRY(print_placement(doc_text(placement, "environment"), placement, fault));
    return STATUS_OK;
}

status_t timeline_print_states(const json_t *document, fault_t *fault)
{
    bool is_partial = json_is_true(doc_get(document, "partial"));
    json_t *diff = doc_get(document, "diff");

    auditing_print_head(document);
    DOC_EACH (moment, doc_get(document, "states"))
        TRY(print_state(moment, is_partial, fault));
    if (!json_is_array(diff))
        return STATUS_OK;
    output_line("%s", "");
    output_line("%s",
                json_array_size(diff) > 0 ? "Difference:" : "No difference in this evidence.");
    return print_diff(2, diff, fault);
}
