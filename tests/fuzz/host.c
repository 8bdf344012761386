/*
 * The agent's own files, one to a line as in `names`, beside a fixture's evidence; an empty line is
 * a missing file. Then a script of the server's replies (see support/script.h). They are checked,
 * reported and applied over. No path that they name is opened.
 */
#include "agent/host/courier.h"
#include "agent/host/dispatch.h"
#include "agent/host/queue.h"
#include "agent/host/settings.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"
#include "tests/fuzz/support/script.h"

#define FIXTURE "tests/fixtures/small-1/"
#define STORED "version.json.d/d1fde0d3ae6745a3349c7282e1c4fda22a37e148de7c2de2d62b802678fdf4e9"
#define QUEUE "spool/target-aaa9402664f1a41f/"
#define SETTINGS                                                                                   \
    "{trust: trust.json, target: h, sticker: version.json, spool: spool,"                          \
    " ledger: 'https://ledger.example'}"

FUZZ_MUTATE_JSON_LINES

static const char *const names[] = {
    "version.json",     STORED STORE_ENTRY, "version.json.d/" STORE_HISTORY,
    QUEUE "state.json", QUEUE "1.json",     QUEUE "2.json",
};

static json_t *settings;
static json_t *application;
static json_t *genuine_sticker;
static buffer_t evidence;
static buffer_t trust_text;
static trust_t trust;
static size_t acknowledged;

/* It lasts until the next call. */
static const char *path_of(const char *name, const char *ending)
{
    static buffer_t path;

    buffer_truncate(&path, 0);
    buffer_printf(&path, "%s/%s%s", fuzz_folder(), name, ending);
    return path.data;
}

static bool apply(applied_t *applied)
{
    json_auto_t *map = json_object();
    const apply_request_t request = {FIXTURE "whole.tar", settings, application, map};

    return ANSWERED(apply_bundle(applied, &request, fault));
}

static void set_up(void)
{
    SCOPED(applied_free) applied_t applied = {0};

    REQUIRE_OK(file_read(&trust_text, FIXTURE "trust.json", MIB, fault));
    REQUIRE_OK(trust_load(&trust, FIXTURE "trust.json", fault));
    fuzz_write("trust.json", buffer_span(&trust_text));
    fuzz_write("agent.yaml", span_of(SETTINGS));
    REQUIRE_OK(settings_read(&settings, path_of("agent.yaml", ""), fault));
    application = json_array_get(doc_get(settings, "applications"), 0);
    REQUIRE(apply(&applied));
    genuine_sticker = TAKE(applied.sticker);
    REQUIRE_OK(file_read(&evidence, path_of(STORED, STORE_EVIDENCE), MIB, fault));
    setenv("RELEVI_TOKEN", "token", 1);
}

static void write_files(span_t *input)
{
    fuzz_empty_folder();
    fuzz_write("trust.json", buffer_span(&trust_text));
    fuzz_write(STORED STORE_EVIDENCE, buffer_span(&evidence));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        span_t line = fuzz_take(input, "\n");

        if (line.size > 0)
            fuzz_write(names[i], line);
    }
}

static void check(report_t *report)
{
    SCOPED(installed_free) installed_t installed = {0};

    REQUIRE_OK(report_begin(report, fault));
    installed_load(&installed, application, &trust);
    REQUIRE_OK(installed_report(report, &installed, fault));
    REQUIRE_OK(dispatch_note(report, &installed, report->drift_count, fault));
    REQUIRE_OK(report_finish(report, fault));
    REQUIRE(report_status(report) != STATUS_OK ||
            doc_equal(installed.store.sticker, genuine_sticker));
}

static void watch_server(const http_request_t *request, const http_response_t *reply)
{
    REQUIRE(strcmp(request->url, "https://ledger.example/api/v1/targets/h/reports") == 0);
    acknowledged += reply->status / 100 == 2;
}

static size_t count_files(const char *ending)
{
    return (size_t)(access(path_of(QUEUE "1", ending), F_OK) == 0) +
           (access(path_of(QUEUE "2", ending), F_OK) == 0);
}

/* A change leaves the spool only once the server has it. */
static void deliver(const report_t *report, span_t replies)
{
    size_t waiting = count_files(".json");

    acknowledged = 0;
    script_start(replies, watch_server);
    if (ANSWERED(courier_deliver(report, settings, 0, fault)))
        REQUIRE(count_files(".json") == 0 && acknowledged > waiting);
    REQUIRE(count_files(".json") + count_files(SPOOL_UNSENT) + acknowledged >= waiting);
}

/* Whatever was there, an apply that succeeds leaves a state that is clean. */
static void apply_again(void)
{
    SCOPED(applied_free) applied_t applied = {0};
    SCOPED(report_free) report_t report = {0};

    if (!apply(&applied))
        return;
    check(&report);
    REQUIRE(report_status(&report) == STATUS_OK);
}

FUZZ_TARGET(input)
{
    SCOPED(report_free) report_t report = {0};

    if (settings == NULL)
        set_up();
    write_files(&input);
    check(&report);
    deliver(&report, input);
    if (report_status(&report) != STATUS_OK)
        apply_again();
}
