/* What the files that speak to libmicrohttpd share. */
#ifndef RELEVI_SERVER_HTTP_H
#define RELEVI_SERVER_HTTP_H

#include <microhttpd.h>

#include "agent/server/route.h"

/* A client's connection. */
typedef struct peer {
    struct peer *next;
    int fd;
    int64_t deadline_ms; /* 0 while it has a request that showed a token */
} peer_t;

typedef struct listener {
    server_t *server;
    struct MHD_Daemon *daemon;
    int fd;
    buffer_t url;
    buffer_t certificate;
    buffer_t key;

    atomic_size_t held_bytes; /* of all bodies */
    atomic_uint busy_count;   /* requests under way */

    pthread_mutex_t peers_lock;
    peer_t *peers;
} listener_t;

/* listener.c */
MUST_CHECK status_t listener_open(listener_t **listener, server_t *server, fault_t *fault);
MUST_CHECK status_t listener_start(listener_t *listener, fault_t *fault);
void listener_stop(listener_t **listener);

/* socket.c: binds, and sets the URL. */
MUST_CHECK status_t listener_bind(listener_t *listener, fault_t *fault);

/*
 * peers.c. An idle timeout alone lets a client that sends a byte now and then hold a connection for
 * ever, so one that has shown no token also has a deadline.
 */
void peers_notify(void *listener, struct MHD_Connection *connection, void **peer,
                  enum MHD_ConnectionNotificationCode change);
void peers_set_deadline(listener_t *listener, struct MHD_Connection *connection, bool has_one);
void peers_drop_late(listener_t *listener);

/* intake.c: a POST's body, as it arrives. Starts as {0}. */
typedef struct {
    listener_t *listener;
    request_t *request;
    size_t limit;
    struct MHD_PostProcessor *form;
    size_t size;
    buffer_t json;
    buffer_t part_name;
    buffer_t part;
    fault_t fault;
} intake_t;

MUST_CHECK status_t intake_begin(intake_t *intake, listener_t *listener, exchange_t *exchange,
                                 struct MHD_Connection *connection, fault_t *fault);
MUST_CHECK status_t intake_add(intake_t *intake, span_t piece, fault_t *fault);
/* The attachments go into the request. No body at all gives an empty object. */
MUST_CHECK status_t intake_finish(json_t **body, intake_t *intake, fault_t *fault);
void intake_free(intake_t *intake);

/* conversation.c: libmicrohttpd's calls for one request. */
enum MHD_Result conversation_continue(void *listener, struct MHD_Connection *connection,
                                      const char *path, const char *method, const char *version,
                                      const char *data, size_t *size, void **conversation);
void conversation_end(void *listener, struct MHD_Connection *connection, void **conversation,
                      enum MHD_RequestTerminationCode why);

/* reply.c */
/* Writes its JSON out. If it is large and `may_spill`, it goes to a file: its reader may be slow.
 */
MUST_CHECK status_t reply_settle(reply_t *reply, bool may_spill, fault_t *fault);
/* Makes the fault the reply. See fault_for_client(). */
void reply_refuse(reply_t *reply, const fault_t *fault, const char *reference);
enum MHD_Result reply_send(struct MHD_Connection *connection, exchange_t *exchange);

#endif
