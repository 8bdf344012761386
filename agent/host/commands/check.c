#include "agent/host/commands/commands.h"

#include <inttypes.h>

#include "agent/host/commands/worker.h"
#include "agent/host/courier.h"
#include "agent/host/survey.h"
#include "agent/net/libcurl.h"
#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "verifier/cli/output.h"

static void print_verdict(const report_t *report)
{
    uint64_t drift = report->drift_count;
    uint64_t unchecked = report->unchecked_count;

    if (drift > 0 && unchecked > 0)
        output_verdict(TONE_BAD, "DRIFT", ": %" PRIu64 " finding%s, and %" PRIu64 " not checked",
                       drift, text_plural(drift), unchecked);
    else if (drift > 0)
        output_verdict(TONE_BAD, "DRIFT", ": %" PRIu64 " finding%s", drift, text_plural(drift));
    else if (unchecked > 0)
        output_verdict(TONE_CAUTION, "NOT CHECKED", ": %" PRIu64 " thing%s could not be checked",
                       unchecked, text_plural(unchecked));
    else
        output_verdict(TONE_GOOD, "CLEAN", ": what is covered matches the signed evidence");
}

static void print_component(const report_t *report, const char *application,
                            const json_t *component)
{
    const char *status = doc_text(component, "status");
    const char *path = doc_text(component, "path");

    output_line("  %s (%s%s%s): %s", doc_text(component, "name"), doc_text(component, "kind"),
                path != NULL ? " " : "", path != NULL ? path : "",
                text_equal(status, REPORT_NOT_COVERED) ? "not covered on this target" : status);
    findings_print(report, application, doc_text(component, "name"));
    if (doc_text_is(component, "kind", KIND_GIT) && text_equal(status, REPORT_DRIFT))
        output_line("    ignored files and absent submodules count, unless signed with --exclude");
}

static void print_text(const report_t *report)
{
    print_verdict(report);
    DOC_EACH (application, doc_get(report->document, "applications")) {
        findings_print_heading(report, application);
        DOC_EACH (component, doc_get(application, "components"))
            print_component(report, doc_text(application, "name"), component);
    }
    findings_print(report, NULL, NULL);
}

static status_t ask_server(fault_t *asked, const json_t *settings, fault_t *fault)
{
    SCOPED(worker_close) worker_t worker = {0};

    TRY(worker_open(&worker, fault));
    worker_ask(&worker, settings);
    worker_release_signals(&worker);
    *asked = worker.watched->asked;
    return worker.must_stop ? fault_failed(fault, "stopped before the check") : STATUS_OK;
}

/* What the server does or fails to do changes no verdict. */
static status_t survey_with_server(report_t *report, const json_t *settings, fault_t *fault)
{
    fault_t asked = {0};
    fault_t told = {0};
    uint64_t interval_ms = 0;

    on_demand_load(LIBCURL_FILE); /* now, not between a verdict and its printing */
    doc_count(&interval_ms, settings, "interval");
    TRY(ask_server(&asked, settings, fault));
    TRY(survey_host(report, settings, &asked, fault));
    bool was_told = courier_deliver(report, settings, (int64_t)interval_ms, &told) == STATUS_OK;
    if (asked.status != STATUS_OK)
        output_note("note: whether there is a newer deployment is not known: %s", asked.message);
    if (!was_told)
        output_note("note: this check was not reported: %s", told.message);
    return doc_set(report->document, "ledger",
                   json_pack("{sb sb}", "asked", asked.status == STATUS_OK, "reported", was_told),
                   fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(report_free) report_t report = {0};
    json_auto_t *settings = NULL;

    TRY(options_load(&settings, arguments, fault));
    TRY(doc_has(settings, "ledger") ? survey_with_server(&report, settings, fault)
                                    : survey_host(&report, settings, NULL, fault));
    if (arguments_has(arguments, "json"))
        TRY(output_json(report.document, fault));
    else
        print_text(&report);
    return command_answer(report_status(&report), fault);
}

const command_t agent_check_command = {
    .name = "check",
    .summary = "Compare the sticker, files, checkouts and containers with the evidence.",
    .details = "Exit status: 0 clean, 1 drift, 3 something could not be checked.\n"
               "With a server it also looks for a newer deployment, and reports what it found.\n\n"
               "Example:\n  relevi-agent check --trust trust.json",
    .options = {agent_options, engine_options, server_options, reporting_options},
    .run = run,
};
