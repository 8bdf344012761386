/* The socket that the server listens on. */
#include "agent/server/http/http.h"

#include <netdb.h>
#include <netinet/in.h>

#include "common/base/text.h"

static void addresses_free(struct addrinfo **addresses)
{
    if (*addresses != NULL)
        freeaddrinfo(*addresses);
}

static status_t resolve(struct addrinfo **found, buffer_t *host, const char *text, fault_t *fault)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    const char *colon = strrchr(text, ':');
    uint64_t port;

    if (colon == NULL || colon == text || !text_to_count(&port, colon + 1) || port > UINT16_MAX)
        return fault_input(fault, "write HOST:PORT, such as 127.0.0.1:8420 or [::]:8420");
    bool is_bracketed = text[0] == '[' && colon[-1] == ']';
    buffer_append(host, text + is_bracketed, (size_t)(colon - text) - (is_bracketed ? 2 : 0));
    TRY(buffer_check(host, fault));
    int error = getaddrinfo(buffer_text(host), colon + 1, &hints, found);
    return error == 0 ? STATUS_OK : fault_input(fault, "%s", gai_strerror(error));
}

static bool is_loopback(const struct addrinfo *address)
{
    const struct sockaddr_in *four = (const void *)address->ai_addr;
    const struct sockaddr_in6 *six = (const void *)address->ai_addr;

    if (address->ai_family == AF_INET)
        return ntohl(four->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return address->ai_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&six->sin6_addr);
}

static status_t open_socket(int *fd, const struct addrinfo *address, fault_t *fault)
{
    const int yes = 1;

    *fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*fd < 0 || setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes)) != 0 ||
        bind(*fd, address->ai_addr, address->ai_addrlen) != 0 || listen(*fd, SOMAXCONN) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot listen");
    return STATUS_OK;
}

static status_t set_url(listener_t *listener, const char *host, fault_t *fault)
{
    bool is_six = strchr(host, ':') != NULL;
    struct sockaddr_storage bound;
    socklen_t size = sizeof(bound);
    char port[NI_MAXSERV];

    if (getsockname(listener->fd, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, NULL, 0, port, sizeof(port), NI_NUMERICSERV))
        return fault_errno(fault, STATUS_FAILED, "cannot learn the port");
    buffer_printf(&listener->url, "http%s://%s%s%s:%s", listener->key.size > 0 ? "s" : "",
                  is_six ? "[" : "", host, is_six ? "]" : "", port);
    return buffer_check(&listener->url, fault);
}

status_t listener_bind(listener_t *listener, fault_t *fault)
{
    const server_settings_t *settings = listener->server->settings;
    SCOPED(addresses_free) struct addrinfo *address = NULL;
    SCOPED(buffer_free) buffer_t host = {0};

    TRY(resolve(&address, &host, settings->listen, fault));
    if (listener->key.size == 0 && !is_loopback(address) && !settings->allow_plain_http)
        return fault_input(fault, "tokens would cross the network unencrypted; give --tls-cert and "
                                  "--tls-key, or --allow-plain-http behind a proxy that has TLS");
    TRY(open_socket(&listener->fd, address, fault));
    return set_url(listener, buffer_text(&host), fault);
}
