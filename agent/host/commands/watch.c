#include "agent/host/commands/commands.h"

#include <sys/random.h>

#include "agent/git/libgit2.h"
#include "agent/host/commands/worker.h"
#include "agent/host/settings.h"
#include "agent/net/libcurl.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

#define DEFAULT_INTERVAL_MS (5 * MINUTE_MS)
#define DEFAULT_TIMEOUT_MS (30 * MINUTE_MS)

static const option_t options[] = {
    {"interval", "TIME", "the rest between checks, give or take a tenth (default: 5m)"},
    {"timeout", "TIME", "give up on a check after this long (default: 30m)"},
    {"metrics-file", "FILE", "write Prometheus metrics here after each check"},
    {"count", "N", "stop after N checks, with the last one's exit status"},
    {0},
};

static int64_t duration_of(const json_t *settings, const char *name, int64_t fallback)
{
    uint64_t ms;

    return doc_count(&ms, settings, name) ? (int64_t)ms : fallback;
}

/* Hosts that started together drift apart, and do not all read their disks or post at once. */
static int64_t with_jitter(int64_t ms)
{
    uint32_t chance;

    if (getrandom(&chance, sizeof(chance), GRND_NONBLOCK) != sizeof(chance))
        return ms;
    return ms - ms / 10 + chance % (ms / 5 + 1);
}

/* Replaces `*settings` only with ones that could work. Parsing a key would cost MiBs for good. */
static status_t load(json_t **settings, const arguments_t *arguments, fault_t *fault)
{
    json_auto_t *loaded = NULL;

    TRY(options_load(&loaded, arguments, fault));
    TRY(settings_check_trust(loaded, fault));
    if (duration_of(loaded, "interval", 1) == 0 && !arguments_has(arguments, "count"))
        return fault_input(fault, "the interval must be at least 1s, unless --count is given");
    if (duration_of(loaded, "timeout", 1) == 0)
        return fault_input(fault, "the timeout must be at least 1s");
    json_decref(*settings);
    *settings = TAKE(loaded);
    return STATUS_OK;
}

/* A new listener has been told nothing, and has not failed yet. */
static void forget_listeners(watched_t *watched, const json_t *before, const json_t *after)
{
    if (!text_same(doc_text(before, "metrics_file"), doc_text(after, "metrics_file")))
        watched->metrics_are_failing = false;
    if (!text_same(doc_text(before, "ledger"), doc_text(after, "ledger")))
        watched->ledger_is_failing = false;
    if (text_same(doc_text(before, "webhook_url"), doc_text(after, "webhook_url")))
        return;
    watched->webhook = (told_t){0};
    watched->webhook_is_failing = false;
}

static status_t reload(json_t **settings, worker_t *worker, const arguments_t *arguments,
                       fault_t *fault)
{
    json_auto_t *before = json_incref(*settings);
    fault_t cause = {0};

    worker->must_reload = false;
    if (load(settings, arguments, &cause) != STATUS_OK)
        return round_log("reload_failed", cause.message, fault);
    forget_listeners(worker->watched, before, *settings);
    return round_log("reloaded", NULL, fault);
}

/* A clean check that nobody could be told of did not finish. */
static status_t last_status(const watched_t *watched)
{
    bool is_untold = watched->webhook_is_failing || watched->metrics_are_failing;

    return watched->status == STATUS_OK && is_untold ? STATUS_FAILED : watched->status;
}

static status_t watch(json_t **settings, worker_t *worker, uint64_t count,
                      const arguments_t *arguments, fault_t *fault)
{
    for (uint64_t done = 1; !worker->must_stop; done++) {
        if (worker->must_reload)
            TRY(reload(settings, worker, arguments, fault));
        /* A single check is started by a timer, whose pace only the settings can tell. */
        worker->watched->interval_ms =
            duration_of(*settings, "interval", count == 1 ? 0 : DEFAULT_INTERVAL_MS);
        TRY(worker_run(worker, *settings, duration_of(*settings, "timeout", DEFAULT_TIMEOUT_MS),
                       fault));
        if (done == count && !worker->must_stop)
            return command_answer(last_status(worker->watched), fault);
        worker_rest(worker, with_jitter(duration_of(*settings, "interval", DEFAULT_INTERVAL_MS)));
    }
    TRY(round_log("stopped", NULL, fault));
    return count > 0 ? fault_failed(fault, "stopped before the last check") : STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(worker_close) worker_t worker = {0};
    const char *count_text = arguments_value(arguments, "count");
    json_auto_t *settings = NULL;
    uint64_t count = 0;

    if (count_text != NULL && (!text_to_count(&count, count_text) || count == 0))
        return fault_input(fault, "--count takes a whole number from 1, not \"%s\"", count_text);
    TRY(load(&settings, arguments, fault));
    /* After an upgrade, what a round would load might not fit the libraries that it inherits. */
    on_demand_load(LIBCURL_FILE);
    on_demand_load(LIBGIT2_FILE);
    TRY(worker_open(&worker, fault));
    return watch(&settings, &worker, count, arguments, fault);
}

const command_t agent_watch_command = {
    .name = "watch",
    .summary = "Check again and again, and report each change as a line of JSON.",
    .details = "SIGHUP reads the settings again and checks at once. SIGTERM stops.\n\n"
               "Example:\n  relevi-agent watch --trust trust.json --interval 1m --metrics-file "
               "relevi.prom",
    .options = {options, agent_options, engine_options, server_options, reporting_options},
    .run = run,
};
