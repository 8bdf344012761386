#include "agent/host/commands/commands.h"

#include <inttypes.h>

#include "agent/host/installed.h"
#include "agent/host/settings.h"
#include "common/evidence/packet.h"
#include "verifier/cli/output.h"

enum {
    MOST_EARLIER_SHOWN = 5
};

static void print_actor(const char *label, const json_t *person)
{
    SCOPED(buffer_free) buffer_t line = {0};

    packet_append_person(&line, person, "?");
    if (doc_text(person, "action") != NULL)
        buffer_printf(&line, ": %s", doc_text(person, "action"));
    if (doc_text(person, "at") != NULL)
        buffer_printf(&line, " at %s", doc_text(person, "at"));
    if (doc_text(person, "comment") != NULL)
        buffer_printf(&line, " (%s)", doc_text(person, "comment"));
    output_line("  %-10s %s", label, buffer_text(&line));
}

static void print_approvers(const json_t *content, const json_t *grounds)
{
    DOC_EACH (approver, doc_get(grounds, "actors.approvers"))
        print_actor("approver", approver);
    if (json_array_size(doc_get(grounds, "actors.approvers")) == 0)
        output_line("  approver   none in %s", grounds == content ? "this packet" : "its decision");
    DOC_EACH (approver, doc_get(content, "actors.approvers"))
        if (!packet_lists_approver(grounds, approver))
            output_line("  CLAIMED    %s <%s>, which its decision does not bear out",
                        doc_text_or(approver, "name", ""), doc_text_or(approver, "email", ""));
}

static void print_grounds(const json_t *content, const json_t *grounds)
{
    print_actor("requester", doc_get(content, "actors.requester"));
    print_approvers(content, grounds);
    output_line("  decision   %s", doc_text(content, "decision.result"));
    if (doc_has(content, "override"))
        output_line("  OVERRIDE   %s", doc_text(content, "override.reason"));
    if (doc_has(content, "abPromotion"))
        output_line("  traffic    %g%%, beside %s",
                    json_number_value(doc_get(content, "abPromotion.trafficPercent")),
                    doc_text_or(content, "abPromotion.otherRelease.name", "?"));
    DOC_EACH (reason, doc_get(content, "decision.reasons"))
        output_line("  reason     %s", json_string_value(reason));
    DOC_EACH (gate, doc_get(content, "decision.gates"))
        output_line("  gate       %s: %s", doc_text_or(gate, "name", "?"),
                    doc_text(gate, "status"));
}

static void print_contents(const installed_t *installed)
{
    const json_t *history = installed->store.history;
    size_t count = json_array_size(history);

    DOC_EACH (component, installed_components(installed)) {
        const char *path = installed_path(installed, component);

        output_line("  component  %s: %s %s%s%s%s", doc_text(component, "name"),
                    component_kind(component), doc_text(component, "digest"),
                    path != NULL ? " at " : "", path != NULL ? path : "",
                    installed_covers(installed, component) ? "" : " (not on this target)");
    }
    for (size_t back = 1; back <= count && back <= MOST_EARLIER_SHOWN + 1; back++) {
        const json_t *entry = json_array_get(history, count - back);

        if (entry_sequence(entry) != installed->packet.sequence)
            output_line("  earlier    %s (%s), from %s", doc_text(entry, "release"),
                        doc_text(entry, "packetType"), doc_text(entry, "appliedAt"));
    }
}

static void print_text(const report_t *report, const installed_t *installed)
{
    const record_t *packet = &installed->packet;

    findings_print_heading(report, report->application);
    if (packet->envelope == NULL)
        return;
    output_line("  since      %s", doc_text(installed->store.entry, "appliedAt"));
    output_line("  evidence   %s %s, record %" PRIu64 ", completed %s", packet->type, packet->id,
                packet->sequence, doc_text_or(packet->content, "timeline.completedAt", "?"));
    print_grounds(packet->content, installed->grounds);
    print_contents(installed);
}

static status_t add_details(json_t *application, const installed_t *installed, fault_t *fault)
{
    json_auto_t *details = NULL;

    json_object_del(application, "components");
    json_object_del(application, "status");
    TRY(doc_pack(&details, fault, "{sO? sO? sO? sO?}", "entry", installed->store.entry, "packet",
                 installed->packet.envelope, "approvers",
                 doc_get(installed->grounds, "actors.approvers"), "history",
                 installed->store.history));
    return doc_merge(application, details, fault);
}

static status_t show(report_t *report, const json_t *application, const trust_t *trust,
                     bool as_json, fault_t *fault)
{
    SCOPED(installed_free) installed_t installed = {0};

    installed_load(&installed, application, trust);
    TRY(installed_report(report, &installed, fault));
    if (as_json)
        return add_details(report->application, &installed, fault);
    print_text(report, &installed);
    return STATUS_OK;
}

/* It has no "status": no component was looked at, so nothing may read as clean. */
static status_t print_json(const report_t *report, fault_t *fault)
{
    json_auto_t *document = NULL;

    TRY(doc_pack(&document, fault, "{sb sO sO}", "verified", report_status(report) == STATUS_OK,
                 "applications", doc_get(report->document, "applications"), "findings",
                 doc_get(report->document, "findings")));
    return output_json(document, fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(report_free) report_t report = {0};
    SCOPED(trust_free) trust_t trust = {0};
    bool as_json = arguments_has(arguments, "json");
    json_auto_t *settings = NULL;

    TRY(options_load(&settings, arguments, fault));
    if (doc_has(settings, "trust"))
        TRY(settings_load_trust(&trust, settings, fault));
    TRY(report_begin(&report, fault));
    DOC_EACH (application, doc_get(settings, "applications"))
        if (!doc_has(application, "skipped"))
            TRY(show(&report, application, trust_count(&trust) > 0 ? &trust : NULL, as_json,
                     fault));
    TRY(report_finish(&report, fault));
    if (as_json)
        TRY(print_json(&report, fault));
    return command_answer(report_status(&report), fault);
}

const command_t agent_status_command = {
    .name = "status",
    .summary = "Show which release is here, since when, who approved it and why.",
    .details = "It verifies the sticker and its evidence, by default with the trust file of the\n"
               "last apply. Only `check` looks at files and containers.\n\n"
               "Example:\n  relevi-agent status --sticker /var/stella/shop.json",
    .options = {agent_options},
    .run = run,
};
