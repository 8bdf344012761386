/* The open connections, and their deadlines. */
#include "agent/server/http/http.h"

#include <sys/socket.h>

static peer_t *add_peer(listener_t *listener, struct MHD_Connection *connection)
{
    int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    peer_t *peer = malloc(sizeof(*peer));

    if (peer == NULL) {
        shutdown(fd, SHUT_RDWR);
        return NULL;
    }
    *peer = (peer_t){listener->peers, fd, timestamp_steady() + listener->server->settings->idle_ms};
    listener->peers = peer;
    listener->server->metrics.connections++;
    return peer;
}

static void remove_peer(listener_t *listener, peer_t *peer)
{
    for (peer_t **link = &listener->peers; *link != NULL; link = &(*link)->next) {
        if (*link == peer) {
            *link = peer->next;
            listener->server->metrics.connections--;
            free(peer);
            return;
        }
    }
}

/* libmicrohttpd says that a connection is closed before it closes the descriptor. */
void peers_notify(void *listener, struct MHD_Connection *connection, void **peer,
                  enum MHD_ConnectionNotificationCode change)
{
    LOCKED(&((listener_t *)listener)->peers_lock);

    if (change == MHD_CONNECTION_NOTIFY_STARTED)
        *peer = add_peer(listener, connection);
    else
        remove_peer(listener, TAKE(*peer));
}

void peers_set_deadline(listener_t *listener, struct MHD_Connection *connection, bool has_one)
{
    peer_t *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;

    LOCKED(&listener->peers_lock);
    if (peer != NULL)
        peer->deadline_ms = has_one ? timestamp_steady() + listener->server->settings->idle_ms : 0;
}

void peers_drop_late(listener_t *listener)
{
    int64_t now_ms = timestamp_steady();

    LOCKED(&listener->peers_lock);
    for (const peer_t *peer = listener->peers; peer != NULL; peer = peer->next)
        if (peer->deadline_ms != 0 && peer->deadline_ms < now_ms)
            shutdown(peer->fd, SHUT_RDWR);
}
