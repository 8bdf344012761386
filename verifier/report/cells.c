#include "verifier/report/cells.h"

#include "common/evidence/packet.h"
#include "common/policy/policy.h"
#include "verifier/report/table.h"
#include "verifier/timeline/exception.h"
#include "verifier/timeline/wording.h"

void cell_exception_title(buffer_t *out, const json_t *kind)
{
    buffer_append_text(out, exception_kinds[exception_kind_of(doc_as_text(kind))].title);
}

void cell_event(buffer_t *out, const json_t *entry)
{
    const json_t *description = doc_get(entry, "description");

    wording_append(out, description);
    DOC_EACH (exception, doc_get(entry, "exceptions")) {
        if (doc_equal(doc_get(exception, "detail"), description))
            continue;
        buffer_append_text(out, CELL_BREAK);
        cell_exception_title(out, doc_get(exception, "kind"));
        wording_append_after(out, ": ", doc_get(exception, "detail"));
    }
}

void cell_actor(buffer_t *out, const json_t *entry)
{
    const json_t *token = doc_get(entry, "requestToken");

    wording_append(out, doc_get(entry, "actor"));
    if (!doc_has(entry, "requestToken"))
        return;
    buffer_append_text(out, doc_has(entry, "actor") ? CELL_BREAK "with token" : "token");
    wording_append_after(out, " ", doc_get(token, doc_has(token, "name") ? "name" : "id"));
    wording_append_after(out, ", role ", doc_get(token, "role"));
}

const char *tone_of_entry(const json_t *entry)
{
    if (doc_text_is(entry, "severity", "info"))
        return "plain";
    return doc_text_is(entry, "severity", "error") ? "bad" : "caution";
}

void cell_lines(buffer_t *out, const json_t *value)
{
    SCOPED(buffer_free) buffer_t text = {0};

    wording_append(&text, value);
    out->failed |= text.failed;
    for (const char *at = buffer_text(&text); *at != '\0'; at++)
        if (*at == '\n')
            buffer_append_text(out, CELL_BREAK);
        else if (*at != '\r' || at[1] != '\n')
            buffer_append_char(out, *at);
}

void cell_diff(buffer_t *out, const json_t *diff)
{
    DOC_EACH (change, (json_t *)diff) {
        buffer_append_text(out, change_index > 0 ? CELL_BREAK : "");
        wording_append_change(out, change);
    }
}

void cell_exception_count(buffer_t *out, const json_t *counted)
{
    wording_append(out, doc_get(counted, "count"));
    buffer_append_text(out, json_is_true(doc_get(counted, "complete")) ? "" : " or more");
}

void cell_source(buffer_t *out, const json_t *source_ref)
{
    static const char *const members[] = {"repository", "branch", "commitSha"};
    size_t start = out->size;

    for (size_t i = 0; i < COUNT_OF(members); i++)
        wording_append_after(out, out->size > start ? CELL_BREAK : "",
                             doc_get(source_ref, members[i]));
    if (json_is_true(doc_get(source_ref, "dirty")))
        buffer_append_text(out, CELL_BREAK "with uncommitted changes");
}

void cell_component_kind(buffer_t *out, const json_t *component)
{
    buffer_append_text(out, component_kind(component));
}

void cell_component_origin(buffer_t *out, const json_t *component)
{
    size_t start = out->size;

    wording_append(out, doc_get(component, "imageRepository"));
    wording_append_after(out, out->size > start ? ":" : "", doc_get(component, "tag"));
    wording_append_after(out, out->size > start ? CELL_BREAK : "", doc_get(component, "semver"));
}

void cell_grounds(buffer_t *out, const json_t *placement)
{
    const json_t *approvers = doc_get(placement, "approvers");

    if (doc_has(placement, "override")) {
        wording_append_after(out, "Override: ", doc_get(placement, "override"));
        buffer_append_text(out, CELL_BREAK);
    } else if (json_is_true(doc_get(placement, "undecided"))) {
        buffer_append_text(out, "No decision that still held" CELL_BREAK);
    }
    buffer_append_text(out, json_array_size(approvers) == 0 ? "No approver" : "");
    wording_append_list(out, approvers, CELL_BREAK);
}

const char *tone_of_placement(const json_t *placement)
{
    return doc_has(placement, "override") || json_is_true(doc_get(placement, "undecided"))
               ? "caution"
               : "plain";
}

const char *tone_of_gate(const json_t *gate)
{
    if (doc_text_is(gate, "status", GATE_PASSED))
        return "good";
    return doc_text_is(gate, "status", GATE_FAILED) ? "bad" : "caution";
}

const char *tone_of_approver(const json_t *approver)
{
    return doc_text_is(approver, "action", "rejected") ? "bad" : "plain";
}

const char *tone_of_count(const json_t *counted)
{
    return json_number_value(doc_get(counted, "count")) > 0 ? "caution" : "plain";
}

const char *tone_of_key(const json_t *key)
{
    return doc_text_is(key, "standing", "revoked") ? "bad" : "plain";
}

const char *tone_of_problem(const json_t *problem)
{
    (void)problem;
    return "bad";
}
