/* relevi-server: the ledger's calls over HTTP. */
#ifndef RELEVI_SERVER_SERVER_H
#define RELEVI_SERVER_SERVER_H

#include "agent/keys/signing_key.h"

typedef struct {
    const char *ledger;
    const char *listen; /* HOST:PORT; with port 0, any that is free */
    const char *certificate_file;
    const char *key_file;
    bool allow_plain_http;
    bool runs_timelines;

    size_t body_limit;
    unsigned most_connections;
    unsigned worker_count;
    int64_t idle_ms;

    /* Takes a line for the operator, on any thread. It may hold users' text, but no secret. */
    void (*log)(const char *line);
} server_settings_t;

typedef struct server server_t;

/* Takes its port. `settings` must outlive the server. */
MUST_CHECK status_t server_open(server_t **server, const server_settings_t *settings,
                                fault_t *fault);
/* Starts its threads, and returns. */
MUST_CHECK status_t server_serve(server_t *server, fault_t *fault);
/* To be called every second. */
void server_tick(server_t *server);
/* Such as https://127.0.0.1:8443 */
const char *server_url(const server_t *server);
/* Lets the requests under way finish, for a while. */
void server_stop(server_t **server);

/* first_start.c: gives a folder that has no ledger one, and appends the path of its first token. */
MUST_CHECK status_t server_start_first(buffer_t *token_path, const char *location, fault_t *fault);
/* setup.c: does that, then checks that the store and its tenants' keys can be used. */
MUST_CHECK status_t server_set_up(buffer_t *token_path, const server_settings_t *settings,
                                  fault_t *fault);

#endif
