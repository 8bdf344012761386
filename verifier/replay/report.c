#include "verifier/replay/replayer.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/base/timestamp.h"

static status_t note_count(json_t **notes, uint64_t count, const char *rest, fault_t *fault)
{
    if (count == 0)
        return STATUS_OK;
    return verdict_say(notes, fault, "%" PRIu64 " decision%s %s.", count, text_plural(count), rest);
}

static status_t note_counts(json_t **notes, const replayer_t *replayer, fault_t *fault)
{
    const replay_tally_t *tally = &replayer->tally;
    uint64_t unlisted = tally->replayed - tally->matched + tally->receipts -
                        tally->matched_receipts - json_array_size(replayer->mismatches);

    TRY(note_count(notes, tally->skipped,
                   "skipped: made elsewhere, with no policy snapshot to replay", fault));
    TRY(note_count(notes, tally->without_policy, "made while no policy was active", fault));
    TRY(note_count(notes, tally->with_external_gates,
                   "with an external gate: the hash of the engine's output was checked, but its "
                   "verdict was not re-evaluated",
                   fault));
    TRY(note_count(notes, tally->with_absent_attachments,
                   "with a report that is not in the bundle: those facts were taken as recorded",
                   fault));
    TRY(note_count(notes, tally->with_pruned_attachments,
                   "with a report that a retention record pruned: those facts could no longer be "
                   "derived, and were taken as recorded",
                   fault));
    if (replayer->is_partial && tally->with_absent_attachments > 0)
        TRY(verdict_say(
            notes, fault,
            "A partial bundle may leave out the retention record that pruned a report."));
    TRY(note_count(notes, tally->with_local_zones,
                   "with a UTC offset from this machine's time-zone database", fault));
    return note_count(notes, unlisted, "that diverged beyond those listed", fault);
}

/* A clean replay says nothing of what went out without a decision, so that must not go unsaid. */
static status_t note_unreplayed_deployments(json_t **notes, const verdict_t *verdict,
                                            fault_t *fault)
{
    uint64_t overrides = 0;
    uint64_t undecided = 0;

    doc_count(&overrides, verdict->summary, "overrideCount");
    doc_count(&undecided, verdict->summary, "undecidedCount");
    if (overrides + undecided == 0)
        return STATUS_OK;
    return verdict_say(
        notes, fault,
        "The bundle also has %" PRIu64 " override%s and %" PRIu64
        " other deployment%s with no decision that still held, which replay does not judge.",
        overrides, text_plural(overrides), undecided, text_plural(undecided));
}

static status_t compose_notes(json_t **notes, const replayer_t *replayer, const verdict_t *verdict,
                              fault_t *fault)
{
    TRY(doc_pack(notes, fault, "[]"));
    if (verdict_require_valid(verdict, fault) != STATUS_OK)
        return verdict_say(notes, fault, "Nothing was replayed: %s.", fault->message);
    if (replayer->options->policy != NULL)
        TRY(verdict_say(notes, fault,
                        "Decisions were evaluated under the given policy, not their own."));
    else if (replayer->is_partial)
        TRY(verdict_say(
            notes, fault,
            "The bundle is partial, so it cannot show that each snapshot was the policy "
            "then active."));
    TRY(note_counts(notes, replayer, fault));
    return note_unreplayed_deployments(notes, verdict, fault);
}

static bool is_clean(const replay_tally_t *tally)
{
    return tally->replayed + tally->receipts > 0 && tally->matched == tally->replayed &&
           tally->matched_receipts == tally->receipts;
}

static status_t add_occasional_members(json_t *report, const replayer_t *replayer, fault_t *fault)
{
    if (replayer->tally.receipts > 0) {
        TRY(doc_set(report, "replayed_receipts", doc_number(replayer->tally.receipts), fault));
        TRY(doc_set(report, "matched_receipts", doc_number(replayer->tally.matched_receipts),
                    fault));
    }
    if (json_array_size(replayer->underived) == 0)
        return STATUS_OK;
    return doc_set(report, "underived", json_incref(replayer->underived), fault);
}

status_t replayer_report(json_t **report, const replayer_t *replayer, const verdict_t *verdict,
                         int64_t started_ms, fault_t *fault)
{
    const replay_options_t *options = replayer->options;
    bool valid = verdict_is_valid(verdict);
    replay_tally_t tally = valid ? replayer->tally : (replay_tally_t){0};
    json_auto_t *notes = NULL;
    uint64_t last = 0;

    if (doc_count(&last, verdict->summary, "treeSize"))
        last--;
    if (options->to_sequence != NULL && *options->to_sequence < last)
        last = *options->to_sequence;
    TRY(compose_notes(&notes, replayer, verdict, fault));
    TRY(doc_pack(
        report, fault, "{ss ss sb sf sf sf sf sf sf sb so sO}", "started_at",
        timestamp_format(started_ms).text, "finished_at", timestamp_format(timestamp_now()).text,
        "valid", valid, "from_sequence", (double)options->from_sequence, "to_sequence",
        (double)last, "total_entries", (double)(tally.replayed + tally.skipped), "replayed_entries",
        (double)tally.replayed, "matched_entries", (double)tally.matched, "skipped_entries",
        (double)tally.skipped, "is_clean", is_clean(&tally), "mismatches",
        valid ? json_incref(replayer->mismatches) : json_array(), "notes", notes));
    return valid ? add_occasional_members(*report, replayer, fault) : STATUS_OK;
}
