/* Starts and stops the server's parts. */
#include "agent/server/state.h"

#include "agent/server/http/http.h"
#include "agent/server/jobs/jobs.h"
#include "common/base/timestamp.h"

void server_log(const server_settings_t *settings, const char *format, ...)
{
    SCOPED(buffer_free) buffer_t line = {0};
    va_list arguments;

    buffer_printf(&line, "%s ", timestamp_format(timestamp_now()).text);
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    settings->log(buffer_text(&line));
}

status_t server_open(server_t **server, const server_settings_t *settings, fault_t *fault)
{
    SCOPED(server_stop) server_t *started = malloc(sizeof(*started));

    if (started == NULL)
        return fault_memory(fault);
    *started = (server_t){
        settings, .writers = {PTHREAD_MUTEX_INITIALIZER}, .metrics = {PTHREAD_MUTEX_INITIALIZER},
        .indexes = {PTHREAD_MUTEX_INITIALIZER}, .grants_lock = PTHREAD_MUTEX_INITIALIZER};
    TRY(pool_init(&started->pool, settings->ledger, settings->worker_count, fault));
    TRY(listener_open(&started->listener, started, fault));
    *server = TAKE(started);
    return STATUS_OK;
}

status_t server_serve(server_t *server, fault_t *fault)
{
    TRY(runner_start(&server->runner, server, fault));
    return listener_start(server->listener, fault);
}

void server_tick(server_t *server)
{
    peers_drop_late(server->listener);
}

const char *server_url(const server_t *server)
{
    return buffer_text(&server->listener->url);
}

void server_stop(server_t **server)
{
    if (*server == NULL)
        return;
    (*server)->is_stopping = true;
    listener_stop(&(*server)->listener);
    runner_stop(&(*server)->runner);
    pool_free(&(*server)->pool);
    metrics_free(&(*server)->metrics);
    indexes_free(&(*server)->indexes);
    digest_map_free(&(*server)->checked_grants);
    memory_free(server);
}
