/* Starts and stops libmicrohttpd, with a thread for each connection. */
#include "agent/server/http/http.h"

#include "common/base/file.h"
#include "common/base/limits.h"

enum {
    DRAIN_MS = 20000,
    DRAIN_STEP_MS = 10,
};

static status_t load_tls(listener_t *listener, const server_settings_t *settings, fault_t *fault)
{
    if ((settings->certificate_file == NULL) != (settings->key_file == NULL))
        return fault_input(fault, "give both --tls-cert and --tls-key");
    if (settings->key_file == NULL)
        return STATUS_OK;
    listener->key.secret = true;
    TRY(file_read_text(&listener->certificate, settings->certificate_file, LIMIT_SETTINGS_BYTES,
                       fault));
    TRY(file_read_text(&listener->key, settings->key_file, LIMIT_SETTINGS_BYTES, fault));
    if (listener->key.size == 0)
        return fault_input(fault, "%s is empty", settings->key_file);
    return STATUS_OK;
}

/* The router decodes each part of a path by itself, so that a name may hold a "/". */
static size_t leave_encoded(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strlen(text);
}

status_t listener_start(listener_t *listener, fault_t *fault)
{
    const server_settings_t *settings = listener->server->settings;
    bool has_tls = listener->key.size > 0;
    struct MHD_OptionItem tls[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, (void *)buffer_text(&listener->certificate)},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, listener->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)"NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {MHD_OPTION_END},
    };

    listener->daemon =
        MHD_start_daemon(MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD |
                             MHD_USE_ITC | (has_tls ? MHD_USE_TLS : 0),
                         0, NULL, NULL, conversation_continue, listener,                      //
                         MHD_OPTION_LISTEN_SOCKET, listener->fd,                              //
                         MHD_OPTION_CONNECTION_LIMIT, settings->most_connections,             //
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)(settings->idle_ms / 1000), //
                         MHD_OPTION_THREAD_STACK_SIZE, THREAD_STACK_BYTES,                    //
                         MHD_OPTION_NOTIFY_CONNECTION, peers_notify, listener,                //
                         MHD_OPTION_NOTIFY_COMPLETED, conversation_end, listener,             //
                         MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL,                   //
                         MHD_OPTION_ARRAY, has_tls ? tls : &tls[COUNT_OF(tls) - 1], MHD_OPTION_END);
    if (listener->daemon != NULL)
        return STATUS_OK;
    listener->fd = -1; /* libmicrohttpd has closed it */
    if (!has_tls)
        return fault_failed(fault, "libmicrohttpd could not start");
    return fault_input(fault, "%s and %s are not a PEM certificate and its unencrypted key",
                       settings->certificate_file, settings->key_file);
}

status_t listener_open(listener_t **listener, server_t *server, fault_t *fault)
{
    const server_settings_t *settings = server->settings;

    if ((*listener = malloc(sizeof(**listener))) == NULL)
        return fault_memory(fault);
    **listener = (listener_t){server, .fd = -1, .peers_lock = PTHREAD_MUTEX_INITIALIZER};
    TRY(load_tls(*listener, settings, fault));
    TRY_AT(listener_bind(*listener, fault), fault, "--listen %s", settings->listen);
    return STATUS_OK;
}

static void drain(listener_t *listener)
{
    MHD_quiesce_daemon(listener->daemon);
    shutdown(listener->fd, SHUT_RDWR);
    for (int waited = 0; listener->busy_count > 0 && waited < DRAIN_MS; waited += DRAIN_STEP_MS)
        clock_sleep_ms(DRAIN_STEP_MS);
    MHD_stop_daemon(listener->daemon);
}

void listener_stop(listener_t **listener)
{
    if (*listener == NULL)
        return;
    if ((*listener)->daemon != NULL)
        drain(*listener);
    descriptor_close(&(*listener)->fd);
    buffer_free(&(*listener)->url);
    buffer_free(&(*listener)->certificate);
    buffer_free(&(*listener)->key);
    memory_free(listener);
}
