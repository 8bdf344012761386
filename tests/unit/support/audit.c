#include "tests/unit/support/audit.h"

#include <stdio.h>

#include "common/json/jcs.h"
#include "verifier/replay/replay.h"
#include "verifier/report/report.h"

#define FAR_FUTURE "9000-01-01"

static status_t append_value(void *out, json_t *value, fault_t *fault)
{
    TRY(jcs_write(out, value, fault));
    buffer_append_char(out, '\n');
    return buffer_check(out, fault);
}

static status_t append_verdict(buffer_t *out, const source_t *source, check_options_t checks,
                               fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *document = NULL;

    checks.keep_marks = true;
    TRY(check_source(&verdict, source, &checks, fault));
    TRY(verdict_compose(&document, &verdict, fault));
    for (size_t i = 0; i < verdict_mark_count(&verdict); i++) {
        json_auto_t *mark = NULL;

        TRY(verdict_compose_mark(&mark, &verdict, i, fault));
        TRY(append_value(out, mark, fault));
    }
    return append_value(out, document, fault);
}

static status_t append_replay(buffer_t *out, const source_t *source, const check_options_t *checks,
                              fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *report = NULL;

    TRY(replay_source(&report, &verdict, source, checks, &(replay_options_t){0}, fault));
    json_object_del(report, "started_at");
    json_object_del(report, "finished_at");
    return append_value(out, report, fault);
}

static status_t append_timeline(buffer_t *out, const source_t *source,
                                const check_options_t *checks, fault_t *fault)
{
    const timeline_listener_t listener = {out, NULL, append_value, append_value};
    SCOPED(verdict_free) verdict_t verdict = {0};

    return timeline_run(&verdict, source, checks, &(timeline_filters_t){0}, &listener, fault);
}

static status_t append_state(buffer_t *out, const source_t *source, const check_options_t *checks,
                             fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *document = NULL;
    period_t moment;

    TRY(timeline_moment_read(&moment, FAR_FUTURE, fault));
    TRY(timeline_at(&document, &verdict, source, checks, &(timeline_filters_t){0}, &moment, 1,
                    fault));
    return append_value(out, document, fault);
}

static void blank(char *text, const char *part)
{
    while ((text = strstr(text, part)) != NULL)
        memset(text, '-', strlen(part));
}

/* A report gives its own time in RFC 3339, and again for people. */
static void blank_time(char *text, const char *time)
{
    char for_people[sizeof("2026-01-01 00:00:00")];

    snprintf(for_people, sizeof(for_people), "%.10s %.8s", time, strchr(time, 'T') + 1);
    blank(text, time);
    blank(text, for_people);
}

static status_t append_report(buffer_t *out, const char *type, const source_t *source,
                              const check_options_t *checks, fault_t *fault)
{
    const report_texts_t texts = {type, .switches = {true, true, true, true}};
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *document = NULL;
    report_options_t options;

    TRY(report_options_read(&options, &texts, fault));
    options.id = "audit";
    TRY(report_build(&document, &verdict, source, checks, &options, fault));
    size_t start = out->size;
    TRY(append_value(out, document, fault));
    TRY(report_render(out, document, REPORT_CSV, fault));
    TRY(report_render(out, document, REPORT_HTML, fault));
    blank_time(out->data + start, doc_text(document, "generatedAt"));
    return STATUS_OK;
}

status_t audit_append(buffer_t *out, const source_t *source, const check_options_t *checks,
                      fault_t *fault)
{
    TRY(append_verdict(out, source, *checks, fault));
    TRY(append_replay(out, source, checks, fault));
    TRY(append_timeline(out, source, checks, fault));
    TRY(append_state(out, source, checks, fault));
    for (const char *const *type = report_type_names; *type != NULL; type++)
        TRY(append_report(out, *type, source, checks, fault));
    return STATUS_OK;
}
