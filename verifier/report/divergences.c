/* A compliance summary decides every decision again, and lists those that differ. */
#include "verifier/report/builder.h"

#include "verifier/timeline/head.h"
#include "verifier/timeline/wording.h"

static json_t *describe(const json_t *mismatch)
{
    buffer_t text = {0};

    wording_append_after(&text, "Replay found ", doc_get(mismatch, "reason"));
    DOC_EACH (difference, doc_get(mismatch, "differences")) {
        wording_append_after(&text, "; ", doc_get(difference, "field"));
        wording_append_after(&text, ", recorded ", doc_get(difference, "original"));
        wording_append_after(&text, ", replayed ", doc_get(difference, "replayed"));
    }
    return wording_take(&text);
}

static double figure(const json_t *replay, const char *name)
{
    return json_number_value(doc_get(replay, name));
}

static status_t add_note(json_t *document, const json_t *replay, double replayed, double matched,
                         fault_t *fault)
{
    buffer_t text = {0};

    if (replayed > 0)
        buffer_printf(&text, "Replay of all the evidence: %.0f of %.0f %s came out the same.",
                      matched, replayed,
                      figure(replay, "replayed_receipts") > 0 ? "decisions and receipts"
                                                              : "decisions");
    else
        buffer_append_text(&text, "The evidence has no decision that could be replayed.");
    DOC_EACH (note, doc_get(replay, "notes"))
        wording_append_after(&text, " ", note);
    return head_note(document, wording_take(&text), fault);
}

status_t builder_take_replay(builder_t *builder, const json_t *replay, fault_t *fault)
{
    json_t *mismatches = doc_get(replay, "mismatches");
    double replayed = figure(replay, "replayed_entries") + figure(replay, "replayed_receipts");
    double matched = figure(replay, "matched_entries") + figure(replay, "matched_receipts");

    if (replayed - matched > (double)json_array_size(mismatches))
        return fault_no(
            fault, "report.too_many_divergences",
            "%.0f decisions diverge, more than the %zu that can be listed; see `replay`",
            replayed - matched, json_array_size(mismatches));
    TRY(doc_pack(&builder->divergences, fault, "{}"));
    DOC_EACH (mismatch, mismatches)
        TRY(doc_set(builder->divergences, doc_text(mismatch, "id"), describe(mismatch), fault));
    return add_note(builder->document, replay, replayed, matched, fault);
}

status_t builder_add_divergence(const builder_t *builder, event_t *event, fault_t *fault)
{
    json_t *detail = json_object_get(builder->divergences, event->record->id);

    if (detail == NULL)
        return STATUS_OK;
    return exception_add(event, EXCEPTION_REPLAY, json_incref(detail), fault);
}
