#include "tests/fuzz/support/served.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>

#include "agent/server/http/http.h"
#include "agent/server/jobs/jobs.h"
#include "common/base/environment.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "tests/fuzz/support/fuzz.h"

static void log_nothing(const char *line)
{
    (void)line;
}

static server_settings_t settings = {.listen = "127.0.0.1:0",
                                     .runs_timelines = true,
                                     .body_limit = MIB,
                                     .worker_count = 2,
                                     .idle_ms = 60000,
                                     .log = log_nothing};
static server_t *server;
static struct MHD_Daemon *daemon_;
static buffer_t database_path;
static buffer_t saved;
static bool has_job;

/* These three take the place of the runner's threads, so that each input has one outcome. */
status_t runner_start(struct runner **runner, server_t *owner, fault_t *trouble)
{
    (void)runner, (void)owner, (void)trouble;
    return STATUS_OK;
}

void runner_wake(struct runner *runner)
{
    (void)runner;
    has_job = true;
}

void runner_stop(struct runner **runner)
{
    (void)runner;
}

static void run_job(void)
{
    SCOPED(ledger_close) ledger_t *store = NULL;
    SCOPED(buffer_free) buffer_t tenant_id = {0};
    json_auto_t *job = NULL;

    has_job = false;
    REQUIRE_OK(ledger_open(&store, settings.ledger, false, fault));
    REQUIRE_OK(queue_claim(&job, &tenant_id, store, true, fault));
    REQUIRE(job != NULL);
    REQUIRE_OK(task_run(&(task_t){server, job, store}, tenant_id.data, fault));
}

static size_t leave_encoded(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strlen(text);
}

static void open_server(void)
{
    REQUIRE_OK(server_open(&server, &settings, fault));
    daemon_ = MHD_start_daemon(MHD_USE_NO_LISTEN_SOCKET, 0, NULL, NULL, //
                               conversation_continue, server->listener, //
                               MHD_OPTION_NOTIFY_COMPLETED, conversation_end, server->listener,
                               MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL, MHD_OPTION_END);
    REQUIRE(daemon_ != NULL);
}

static void close_server(void)
{
    MHD_stop_daemon(daemon_);
    server_stop(&server);
}

void served_start(buffer_t *token)
{
    SCOPED(buffer_free) buffer_t token_path = {0};

    settings.ledger = fuzz_folder();
    buffer_printf(&database_path, "%s/ledger.sqlite", fuzz_folder());
    REQUIRE_OK(server_set_up(&token_path, &settings, fault));
    REQUIRE_OK(secret_from_file(token, token_path.data, fault));
    open_server();
}

/* False once the server has closed the connection. */
static bool receive(buffer_t *reply, int fd)
{
    ssize_t size = read(fd, buffer_reserve(reply, 16 * KIB), 16 * KIB);

    if (size > 0)
        buffer_commit(reply, (size_t)size);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

void served_exchange(buffer_t *reply, span_t request)
{
    const struct sockaddr address = {AF_UNIX};
    int ends[2];

    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    REQUIRE(write(ends[0], request.data, request.size) == (ssize_t)request.size);
    REQUIRE(MHD_add_connection(daemon_, ends[1], &address, sizeof(address)) == MHD_YES);
    do
        REQUIRE(MHD_run(daemon_) == MHD_YES);
    while (receive(reply, ends[0]));
    close(ends[0]);
    if (has_job)
        run_job();
}

void served_save(void)
{
    close_server();
    REQUIRE_OK(file_read(&saved, database_path.data, LIMIT_DOCUMENT_BYTES, fault));
    open_server();
}

void served_restore(void)
{
    close_server();
    SCOPED(descriptor_close) int fd = open(database_path.data, O_WRONLY | O_TRUNC | O_CLOEXEC);
    REQUIRE_OK(file_write_descriptor(fd, buffer_span(&saved), fault));
    descriptor_close(&fd);
    open_server();
}
