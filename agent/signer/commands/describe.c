#include "agent/signer/commands/describe.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/policy/policy.h"
#include "verifier/cli/output.h"

static void print_field(const char *label, const char *value)
{
    if (value != NULL)
        output_line("  %-12s %s", label, value);
}

static void print_person(const char *label, const json_t *person)
{
    SCOPED(buffer_free) buffer_t text = {0};

    packet_append_person(&text, person, "");
    if (doc_text(person, "comment") != NULL)
        buffer_printf(&text, ": %s", doc_text(person, "comment"));
    print_field(label, buffer_text(&text));
}

/* A gate that failed is its own reason, so reasons are shown only where none did. */
static void print_decision(const json_t *decision)
{
    json_t *gates = doc_get(decision, "gates");

    DOC_EACH (gate, gates) {
        output_line("  %-12s %s: %s", doc_text_or(gate, "status", ""),
                    doc_text_or(gate, "name", ""), doc_text_or(gate, "message", ""));
        if (doc_text(gate, "details.fix") != NULL)
            output_line("  %-12s   to fix: %s", "", doc_text(gate, "details.fix"));
    }
    if (doc_find(gates, "status", GATE_FAILED) == NULL)
        DOC_EACH (reason, doc_get(decision, "reasons"))
            print_field("reason", doc_as_text(reason));
}

static void print_approvers(const json_t *content, const json_t *grounds)
{
    DOC_EACH (approver, doc_get(grounds, "actors.approvers"))
        print_person(doc_text_or(approver, "action", ""), approver);
    DOC_EACH (approver, doc_get(content, "actors.approvers"))
        if (!packet_lists_approver(grounds, approver))
            output_line("  %-12s %s <%s>, which its decision does not bear out", "CLAIMED",
                        doc_text_or(approver, "name", ""), doc_text_or(approver, "email", ""));
}

static void print_packet(const json_t *content, const json_t *grounds)
{
    print_field("release", doc_text(content, "release.name"));
    DOC_EACH (component, doc_get(content, "release.components"))
        output_line("  %-12s %s %s", component_kind(component), doc_text_or(component, "name", ""),
                    doc_text_or(component, "digest", ""));
    print_field("commit", doc_text(content, "release.sourceRef.commitSha"));
    print_field("environment", doc_text(content, "environment.name"));
    DOC_EACH (target, doc_get(content, "environment.targets"))
        print_field("target", doc_text(target, "name"));
    if (doc_has(content, "abPromotion"))
        output_line("  %-12s %g%%, beside %s", "traffic",
                    json_number_value(doc_get(content, "abPromotion.trafficPercent")),
                    doc_text_or(content, "abPromotion.otherRelease.name", ""));
    print_person("requester", doc_get(content, "actors.requester"));
    print_approvers(content, grounds);
    print_decision(doc_get(content, "decision"));
    print_field("OVERRIDE", doc_text(content, "override.reason"));
    print_field("rests on", doc_text(content, "decisionEvidenceId"));
    print_field("promotion", doc_text(content, "promotionId"));
}

static const char *fate_of(const json_t *argument)
{
    if (json_is_true(doc_get(argument, "stored")))
        return "stored encrypted";
    return doc_has(argument, "keyedHash") ? "hashed" : "withheld, since it looks like a secret";
}

static void print_action_verdict(const json_t *content)
{
    print_decision(doc_get(content, "decision"));
    DOC_EACH (argument, doc_get(content, "action.arguments"))
        output_line("  %-12s %s: %s", "argument", doc_text_or(argument, "name", ""),
                    fate_of(argument));
}

static void print_receipt(const json_t *content)
{
    print_field("actor", doc_text(content, "action.actor"));
    print_field("tool", doc_text(content, "action.tool"));
    DOC_EACH (scope, doc_get(content, "action.scope"))
        print_field("scope", doc_as_text(scope));
    print_field("intent", doc_text(content, "action.intent"));
    print_field("credential", doc_text(content, "receipt.credential_ref"));
    print_person("requester", doc_get(content, "actors.requester"));
    print_approvers(content, content);
    print_action_verdict(content);
    print_field("redaction", doc_text(content, "receipt.inputs_redaction_policy"));
}

void describe_settings(const json_t *settings)
{
    uint64_t days = 0;

    doc_count(&days, settings, "retentionDays");
    output_line("  %-12s %" PRIu64 " day%s", "retention", days, text_plural(days));
    print_field("certificate",
                doc_text_or(settings, "certificate.subject", "none, so no arguments are stored"));
    print_field("fingerprint", doc_text(settings, "certificate.fingerprint"));
    print_field("expires", doc_text(settings, "certificate.notAfter"));
}

/* Of a settings_change or a retention record. */
static void print_upkeep(const json_t *member)
{
    print_field("cutoff", doc_text(member, "cutoff"));
    DOC_EACH (hash, doc_get(member, "attachments"))
        print_field("dropped", doc_as_text(hash));
    if (doc_has(member, "requester"))
        print_person("requester", doc_get(member, "requester"));
    print_field("reason", doc_text(member, "reason"));
}

static bool has_verdict(const record_t *record)
{
    return record_is(record, TYPE_DECISION) || record_is(record, TYPE_ACTION_RECEIPT);
}

void describe_append_result(buffer_t *out, const record_t *record)
{
    const json_t *content = record->content;

    if (record_is(record, TYPE_DECISION))
        buffer_append_text(out, doc_text_or(content, "decision.result", ""));
    else if (record_is(record, TYPE_ACTION_RECEIPT))
        buffer_printf(out, "%s %s", doc_text_or(content, "decision.result", ""),
                      doc_text_or(content, "action.tool", ""));
    else if (record_is(record, TYPE_RETENTION))
        buffer_printf(out, "dropped %zu",
                      json_array_size(doc_get(content, "retention.attachments")));
    else if (record_is(record, TYPE_DRIFT_REPORT))
        buffer_printf(out, "%s %s", doc_text_or(content, "drift.target.name", ""),
                      doc_text_or(content, "drift.state", ""));
    else if (record_is_packet(record))
        buffer_append_text(out, doc_text_or(content, "execution.status", "no status"));
    else if (record_is(record, TYPE_REPLAY))
        buffer_printf(out, "would %s", doc_text_or(content, "replay.decision.result", ""));
    else
        buffer_append_text(out, doc_text_or(content, "key.action", "-"));
    if (doc_has(content, "override"))
        buffer_append_text(out, " (OVERRIDE)");
}

void describe_record(const record_t *record, const json_t *grounds)
{
    SCOPED(buffer_free) buffer_t result = {0};

    describe_append_result(&result, record);
    output_line("Record %" PRIu64 ": %s, %s", record->sequence, record->type, buffer_text(&result));
    print_field("id", record->id);
    print_field("time", doc_text(record->envelope, "createdAt"));
    if (record_is_packet(record))
        print_packet(record->content, grounds);
    if (record_is(record, TYPE_ACTION_RECEIPT))
        print_receipt(record->content);
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        describe_settings(doc_get(record->content, "settings"));
    if (!record_is_packet(record))
        print_upkeep(
            doc_get(record->content, record_is(record, TYPE_RETENTION) ? "retention" : "settings"));
    print_field("reason", doc_text(record->content, "key.reason"));
    print_field("policy", doc_text_or(record->content, "policy.bundleHash",
                                      doc_text(record->content, "policySnapshot.bundleHash")));
    if (doc_has(record->content, "policy.requester"))
        print_person("requester", doc_get(record->content, "policy.requester"));
    print_field("reason", doc_text(record->content, "policy.reason"));
    print_decision(doc_get(record->content, "replay.decision"));
    print_field("about", doc_text(record->content, "parentEvidenceId"));
    DOC_EACH (artifact, doc_get(record->content, "execution.artifacts"))
        output_line("  %-12s %s %s %s", "attachment", doc_text_or(artifact, "type", ""),
                    doc_text_or(artifact, "name", ""), doc_text_or(artifact, "contentHash", ""));
    print_field("hash", digest_format(&record->hash).text);
    print_field("signed by", record->signer_ref);
}

static void print_written(const record_t *record)
{
    const json_t *content = record->content;
    const char *release = doc_text(content, "release.name");
    const char *environment = doc_text(content, "environment.name");
    bool allows = packet_allows(content);

    if (record_is(record, TYPE_DECISION)) {
        output_verdict(allows ? TONE_GOOD : TONE_BAD, allows ? "ALLOWED" : "DENIED", ": %s to %s",
                       release, environment);
        print_decision(doc_get(content, "decision"));
    } else if (record_is(record, TYPE_ACTION_RECEIPT)) {
        output_verdict(allows ? TONE_GOOD : TONE_BAD, allows ? "ALLOWED" : "DENIED", ": %s for %s",
                       doc_text(content, "action.tool"), doc_text(content, "action.actor"));
        print_action_verdict(content);
    } else {
        output_verdict(TONE_GOOD, "RECORDED", ": %s of %s to %s, %s", record->type, release,
                       environment, doc_text_or(content, "execution.status", "no status"));
    }
    if (doc_has(content, "override"))
        output_verdict(TONE_CAUTION, "OVERRIDE", ": %s", doc_text(content, "override.reason"));
    output_line("Record %" PRIu64 ", ID %s", record->sequence, record->id);
}

status_t describe_outcome(const outcome_t *outcome, const arguments_t *arguments, fault_t *fault)
{
    const record_t *record = &outcome->record;
    bool denied = has_verdict(record) && !packet_allows(record->content);

    if (outcome->is_repeat)
        output_note("Already recorded under this idempotency key; nothing was added.");
    if (has_verdict(record) && !denied &&
        doc_find(doc_get(record->content, "actors.approvers"), "action", "rejected") != NULL)
        output_note("warning: someone rejected this, but no approval gate blocks it.");
    if (packet_went_live(record) &&
        json_array_size(doc_get(record->content, "environment.targets")) == 0)
        output_note("It names no --target, so any host that is set to this environment takes it.");
    if (arguments_has(arguments, "json"))
        TRY(output_json(record->envelope, fault));
    else
        print_written(record);
    return command_answer(denied ? STATUS_NO : STATUS_OK, fault);
}

status_t describe_dry_run(const json_t *content, const arguments_t *arguments, fault_t *fault)
{
    bool allows = packet_allows(content);
    json_auto_t *unsigned_record = NULL;

    if (arguments_has(arguments, "json")) {
        TRY(doc_pack(&unsigned_record, fault, "{sb sO}", "dryRun", true, "content", content));
        TRY(output_json(unsigned_record, fault));
    } else {
        output_verdict(allows ? TONE_GOOD : TONE_BAD, allows ? "WOULD ALLOW" : "WOULD DENY",
                       ": %s to %s (a dry run records nothing)", doc_text(content, "release.name"),
                       doc_text(content, "environment.name"));
        print_decision(doc_get(content, "decision"));
    }
    return command_answer(allows ? STATUS_OK : STATUS_NO, fault);
}
