#include "agent/host/commands/round.h"

#include <signal.h>
#include <time.h>

#include "agent/host/courier.h"
#include "agent/host/event.h"
#include "agent/host/metrics.h"
#include "agent/host/survey.h"
#include "agent/host/webhook.h"
#include "common/base/timestamp.h"
#include "common/json/jcs.h"
#include "verifier/cli/output.h"

static status_t print_event(const json_t *event, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t line = {0};

    TRY(jcs_write_line(&line, event, fault));
    buffer_append_char(&line, '\n');
    TRY(buffer_check(&line, fault));
    output_bytes(buffer_span(&line));
    return output_finish(fault);
}

status_t round_log(const char *name, const char *message, fault_t *fault)
{
    json_auto_t *event = NULL;

    TRY(event_compose(&event, name, message, fault));
    return print_event(event, fault);
}

static bool is_news(const told_t *told, const report_t *report)
{
    return told->status == NULL || !digest_equal(&told->state, &report->state);
}

static told_t told_of(const report_t *report)
{
    return (told_t){report_status_name(report_status(report)), report->state};
}

/* A failure that lasts is logged once. */
static status_t note_outcome(bool *is_failing, const char *name, const fault_t *outcome,
                             fault_t *fault)
{
    bool was_failing = *is_failing;

    *is_failing = outcome->status != STATUS_OK;
    return *is_failing && !was_failing ? round_log(name, outcome->message, fault) : STATUS_OK;
}

static status_t tell_log(watched_t *watched, const report_t *report, fault_t *fault)
{
    json_auto_t *event = NULL;

    if (!is_news(&watched->log, report))
        return STATUS_OK;
    TRY(event_compose_state(&event, report, watched->log.status, fault));
    TRY(print_event(event, fault));
    watched->log = told_of(report);
    return STATUS_OK;
}

/* A stop waits for the write, which would otherwise leave its temporary file behind. */
static status_t tell_metrics(watched_t *watched, const char *path, const report_t *report,
                             int64_t started_ms, fault_t *fault)
{
    fault_t outcome = {0};
    sigset_t all;
    sigset_t before;

    if (path == NULL)
        return STATUS_OK;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    (void)!metrics_write(path, report, timestamp_steady() - started_ms, &outcome);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return note_outcome(&watched->metrics_are_failing, "metrics_failed", &outcome, fault);
}

/* What could not be delivered is still news at the next round. */
static status_t tell_webhook(watched_t *watched, const json_t *settings, const report_t *report,
                             fault_t *fault)
{
    json_auto_t *event = NULL;
    fault_t outcome = {0};

    if (!doc_has(settings, "webhook_url") ||
        (!is_news(&watched->webhook, report) && !watched->webhook_is_failing))
        return STATUS_OK;
    TRY(event_compose_state(&event, report, watched->webhook.status, fault));
    if (webhook_post(settings, event, &outcome) == STATUS_OK)
        watched->webhook = told_of(report);
    return note_outcome(&watched->webhook_is_failing, "webhook_failed", &outcome, fault);
}

/* The next report is due after the rest and another such round. */
static status_t tell_server(watched_t *watched, const json_t *settings, const report_t *report,
                            int64_t started_ms, fault_t *fault)
{
    int64_t interval_ms = watched->interval_ms;
    fault_t outcome = {0};

    if (!doc_has(settings, "ledger"))
        return STATUS_OK;
    if (interval_ms > 0)
        interval_ms += timestamp_steady() - started_ms;
    if (courier_deliver(report, settings, interval_ms, &outcome) == STATUS_OK)
        outcome = watched->asked;
    if (watched->ledger_is_failing && outcome.status == STATUS_OK)
        TRY(round_log("ledger_recovered", NULL, fault));
    return note_outcome(&watched->ledger_is_failing, "ledger_failed", &outcome, fault);
}

status_t round_note_unreported(watched_t *watched, fault_t *fault)
{
    fault_t outcome = {0};

    fault_set(&outcome, STATUS_FAILED, NULL, "the report to the server did not finish");
    return note_outcome(&watched->ledger_is_failing, "ledger_failed", &outcome, fault);
}

static status_t check(report_t *report, const json_t *settings, const fault_t *asked,
                      const char *failure, fault_t *fault)
{
    fault_t cause = {0};

    if (failure == NULL && survey_host(report, settings, asked, &cause) == STATUS_OK)
        return STATUS_OK;
    report_free(report);
    TRY(report_begin(report, fault));
    TRY(report_unchecked(report,
                         (finding_t){"check.failed", NULL, "a finished check",
                                     failure != NULL ? failure : cause.message},
                         fault));
    return report_finish(report, fault);
}

static status_t run(watched_t *watched, const json_t *settings, const char *failure,
                    int64_t started_ms, fault_t *fault)
{
    SCOPED(report_free) report_t report = {0};

    TRY(check(&report, settings, &watched->asked, failure, fault));
    watched->status = report_status(&report);
    watched->has_checked = true;
    /* A log that cannot be written must not silence the others. */
    bool told = tell_log(watched, &report, fault) == STATUS_OK;
    told &= tell_metrics(watched, doc_text(settings, "metrics_file"), &report, started_ms, fault) ==
            STATUS_OK;
    told &= tell_webhook(watched, settings, &report, fault) == STATUS_OK;
    watched->has_told = told;
    told &= tell_server(watched, settings, &report, started_ms, fault) == STATUS_OK;
    return told ? STATUS_OK : STATUS_FAILED;
}

bool round_run(watched_t *watched, const json_t *settings, const char *failure, int64_t started_ms)
{
    fault_t fault = {0};

    if (run(watched, settings, failure, started_ms, &fault) == STATUS_OK)
        return true;
    if (fault.message[0] != '\0')
        output_note("relevi-agent: %s", fault.message);
    return false;
}
