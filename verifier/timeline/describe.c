/* A record in one line. */
#include "verifier/timeline/event.h"

#include "common/base/text.h"
#include "verifier/timeline/wording.h"

static void describe_decision(buffer_t *out, const event_t *event)
{
    const json_t *reasons = doc_get(event->record->content, "decision.reasons");

    buffer_printf(out, "%s %s for %s", event->release, event_outcome(event), event->environment);
    buffer_append_text(out, json_array_size(reasons) > 0 ? ": " : "");
    wording_append_list(out, reasons, "; ");
}

static void describe_execution(buffer_t *out, const event_t *event)
{
    const record_t *record = event->record;
    const char *outcome = event_outcome(event);

    if (record_is(record, TYPE_ROLLBACK))
        buffer_printf(out, "Rollback to %s in %s", event->release, event->environment);
    else if (record_is(record, TYPE_DEPLOYMENT))
        buffer_printf(out, "Deployment of %s to %s", event->release, event->environment);
    else
        buffer_printf(out, "A/B promotion of %s in %s", event->release, event->environment);
    if (record_is(record, TYPE_AB_PROMOTION) &&
        doc_has(record->content, "abPromotion.trafficPercent")) {
        wording_append_after(out, " (", doc_get(record->content, "abPromotion.trafficPercent"));
        buffer_append_text(out, "% of traffic");
        wording_append_after(out, ", beside ",
                             doc_get(record->content, "abPromotion.otherRelease.name"));
        buffer_append_char(out, ')');
    }
    buffer_printf(out, " %s", text_equal(outcome, "unknown") ? "has no recorded outcome" : outcome);
    buffer_append_text(out, json_array_size(event->replaced) > 0 ? ", replacing " : "");
    wording_append_names(out, event->replaced);
}

static void describe_key_change(buffer_t *out, const event_t *event)
{
    const json_t *key = doc_get(event->record->content, "key");

    buffer_append_text(out, doc_text_is(key, "action", "create")   ? "Ledger created with"
                            : doc_text_is(key, "action", "rotate") ? "Key rotated to"
                                                                   : "Ledger recovered with");
    buffer_printf(out, " %s key %s", doc_text(key, "algorithm"), event->entity_id);
    wording_append_after(out, ": ", doc_get(key, "reason"));
}

static void describe_revocation(buffer_t *out, const event_t *event)
{
    buffer_append_text(out, "Revocation");
    wording_append_after(out, " of key ", doc_get(event->record->content, "revocation.ref"));
    wording_append_after(out, ": ", doc_get(event->record->content, "revocation.reason"));
}

static void describe_policy_change(buffer_t *out, const event_t *event)
{
    buffer_append_text(out, "Policy set");
    wording_append_after(out, " to ", doc_get(event->record->content, "policy.bundleHash"));
    wording_append_after(out, ": ", doc_get(event->record->content, "policy.reason"));
}

static void describe_replay(buffer_t *out, const event_t *event)
{
    const json_t *content = event->record->content;

    if (event->release != NULL)
        buffer_printf(out, "Decision on %s for %s replayed", event->release, event->environment);
    else
        buffer_printf(out, "Record %s replayed", doc_text_or(content, "parentEvidenceId", "?"));
    buffer_printf(out, ": was %s, now %s", doc_text_or(content, "replay.originalResult", "unknown"),
                  doc_text_or(content, "replay.decision.result", "unknown"));
}

static void describe_drift(buffer_t *out, const event_t *event)
{
    const json_t *drift = doc_get(event->record->content, "drift");
    uint64_t count = 0;

    buffer_printf(out, "%s reported as %s", doc_text_or(drift, "target.name", "A target"),
                  event_outcome(event));
    if (event->release != NULL)
        buffer_printf(out, " against %s", event->release);
    if (doc_count(&count, drift, "findingCount") && count > 0)
        buffer_printf(out, ", with %.0f finding%s", (double)count, text_plural(count));
}

static void describe_receipt(buffer_t *out, const event_t *event)
{
    buffer_printf(out, "Use of %s by %s: %s", event_tool(event), event_actor(event),
                  event_outcome(event));
    DOC_EACH (reason, doc_get(event->record->content, "decision.reasons"))
        wording_append_after(out, "; ", reason);
}

static void describe_retention(buffer_t *out, const event_t *event)
{
    size_t count = json_array_size(doc_get(event->record->content, "retention.attachments"));

    buffer_printf(out, "%zu expired attachment%s pruned", count, text_plural(count));
}

static void describe_settings(buffer_t *out, const event_t *event)
{
    const json_t *settings = doc_get(event->record->content, "settings");

    buffer_append_text(out, "Settings changed");
    wording_append_after(out, "; days of retention: ", doc_get(settings, "retentionDays"));
    wording_append_after(out, "; certificate: ", doc_get(settings, "certificate.fingerprint"));
    wording_append_after(out, "; reason: ", doc_get(settings, "reason"));
}

json_t *event_describe(const event_t *event)
{
    static const struct {
        const char *type;
        void (*describe)(buffer_t *out, const event_t *event);
    } describers[] = {
        {TYPE_DECISION, describe_decision},           {TYPE_DEPLOYMENT, describe_execution},
        {TYPE_ROLLBACK, describe_execution},          {TYPE_AB_PROMOTION, describe_execution},
        {TYPE_KEY_CHANGE, describe_key_change},       {TYPE_KEY_REVOCATION, describe_revocation},
        {TYPE_POLICY_CHANGE, describe_policy_change}, {TYPE_REPLAY, describe_replay},
        {TYPE_DRIFT_REPORT, describe_drift},          {TYPE_ACTION_RECEIPT, describe_receipt},
        {TYPE_RETENTION, describe_retention},         {TYPE_SETTINGS_CHANGE, describe_settings},
    };
    buffer_t text = {0};

    for (size_t i = 0; i < COUNT_OF(describers); i++)
        if (record_is(event->record, describers[i].type)) {
            describers[i].describe(&text, event);
            return wording_take(&text);
        }
    return json_sprintf("A record of type %s, which this version cannot read", event->record->type);
}
