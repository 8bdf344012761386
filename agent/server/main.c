#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "agent/keys/secret.h"
#include "agent/net/libcurl.h"
#include "agent/server/server.h"
#include "agent/signer/commands/session.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"ledger", "FOLDER|URL", "a folder or postgres:// (default: $RELEVI_LEDGER, or .relevi)"},
    {"listen", "HOST:PORT", "where to listen (default: 127.0.0.1:8420)"},
    {"tls-cert", "FILE", "serve HTTPS with this PEM certificate chain"},
    {"tls-key", "FILE", "and this PEM key"},
    {"allow-plain-http", NULL, "serve HTTP beyond this machine, as to a proxy that has TLS"},
    {"no-timeline-jobs", NULL, "turn off the routes under audit/replay"},
    {"max-body", "MIB", "the largest request, attachments included (default: 128)"},
    {"max-connections", "N", "how many may be open at once (default: 256)"},
    {"idle-timeout", "DURATION", "how long a connection may be silent (default: 30s)"},
    {"workers", "N", "how many requests use the store at once (default: 8)"},
    {0},
};

static status_t read_number(unsigned *number, const arguments_t *arguments, const char *flag,
                            unsigned most, fault_t *fault)
{
    const char *text = arguments_value(arguments, flag);
    uint64_t given = *number;

    if (text != NULL && (!text_to_count(&given, text) || given == 0 || given > most))
        return fault_input(fault, "--%s %s: give a number from 1 to %u", flag, text, most);
    *number = (unsigned)given;
    return STATUS_OK;
}

static status_t read_limits(server_settings_t *settings, const arguments_t *arguments,
                            fault_t *fault)
{
    const char *idle = arguments_value(arguments, "idle-timeout");
    unsigned body_mib = 128;

    TRY(read_number(&body_mib, arguments, "max-body", 1000, fault));
    TRY(read_number(&settings->most_connections, arguments, "max-connections", 10000, fault));
    TRY(read_number(&settings->worker_count, arguments, "workers", 256, fault));
    settings->body_limit = body_mib * MIB;
    TRY_AT(duration_parse(&settings->idle_ms, idle != NULL ? idle : "30s", fault), fault,
           "--idle-timeout");
    if (settings->idle_ms < 1000 || settings->idle_ms > HOUR_MS)
        return fault_input(fault, "--idle-timeout: give from 1s to 1h");
    return STATUS_OK;
}

static void log_line(const char *line)
{
    output_note("%s", line);
}

static status_t read_settings(server_settings_t *settings, const arguments_t *arguments,
                              fault_t *fault)
{
    const char *listen = arguments_value(arguments, "listen");
    place_t place;

    TRY(place_read(&place, arguments, fault));
    *settings = (server_settings_t){
        .ledger = place.location,
        .listen = listen != NULL ? listen : "127.0.0.1:8420",
        .certificate_file = arguments_value(arguments, "tls-cert"),
        .key_file = arguments_value(arguments, "tls-key"),
        .allow_plain_http = arguments_has(arguments, "allow-plain-http"),
        .runs_timelines = !arguments_has(arguments, "no-timeline-jobs"),
        .most_connections = 256,
        .worker_count = 8,
        .log = log_line,
    };
    return read_limits(settings, arguments, fault);
}

static status_t announce(const server_t *server, const buffer_t *token_path,
                         const arguments_t *arguments, fault_t *fault)
{
    json_auto_t *document = NULL;

    if (token_path->size > 0)
        output_note("Created a ledger and its key. The owner's token is in %s", token_path->data);
    TRY(doc_pack(&document, fault, "{ss}", "url", server_url(server)));
    if (arguments_has(arguments, "json"))
        TRY(output_json(document, fault));
    else
        output_line("Listening on %s", server_url(server));
    return output_finish(fault);
}

/* Or idle connections would leave the store none. Each may also hold the file of its reply. */
static status_t reserve_descriptors(const server_settings_t *settings, fault_t *fault)
{
    unsigned needed = 2 * settings->most_connections + 8 * settings->worker_count + 64;
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot read the limit on open files");
    if (limit.rlim_max < needed)
        return fault_input(fault,
                           "--max-connections and --workers need %u open files, and the hard limit "
                           "is %u; lower them, or raise it",
                           needed, (unsigned)limit.rlim_max);
    if (limit.rlim_cur < needed &&
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){needed, limit.rlim_max}) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot raise the limit on open files");
    return STATUS_OK;
}

/* Before any thread starts, so that each inherits it. */
static status_t prepare_process(sigset_t *stops, fault_t *fault)
{
    sigemptyset(stops);
    sigaddset(stops, SIGTERM);
    sigaddset(stops, SIGINT);
    /* Time zones are read by changing TZ, which is safe beside other threads only if it exists. */
    if (sigprocmask(SIG_BLOCK, stops, NULL) != 0 || setenv("TZ", "UTC", 0) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot prepare the process");
    tzset(); /* or a reply's Date would, under a lock that ThreadSanitizer cannot see */
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    server_settings_t settings;
    SCOPED(server_stop) server_t *server = NULL;
    SCOPED(buffer_free) buffer_t token_path = {0};
    sigset_t stops;

    TRY(read_settings(&settings, arguments, fault));
    TRY(reserve_descriptors(&settings, fault));
    on_demand_load(LIBCURL_FILE); /* any tenant's key may be in Vault */
    TRY(server_open(&server, &settings, fault));
    TRY(server_set_up(&token_path, &settings, fault));
    TRY(prepare_process(&stops, fault));
    TRY(server_serve(server, fault));
    TRY(announce(server, &token_path, arguments, fault));
    while (sigtimedwait(&stops, NULL, &(struct timespec){.tv_sec = 1}) < 0)
        server_tick(server);
    return STATUS_OK;
}

static const command_t program = {
    .name = "relevi-server",
    .summary = "Share a ledger among pipelines and hosts, and keep its key and policy from them.",
    .details = "A folder that has no ledger gets one, with a key and an owner's token.\n\n"
               "Example:\n  relevi-server --ledger /var/lib/relevi --listen 0.0.0.0:8420 \\\n"
               "      --tls-cert fullchain.pem --tls-key tls.key",
    .options = {options},
    .run = run,
};

int main(int argc, char **argv)
{
    secret_wipe_openssl_memory();
    return command_main(&program, argc, argv);
}
