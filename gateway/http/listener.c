#include "gateway/http/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/address.h"
#include "support/text.h"
#include "support/units.h"

#define DEFAULT_PORT        8080
#define FIRST_PASSED_SOCKET 3

static bool parse_place(const char *place, bc_address *address, uint64_t *port)
{
    *port = DEFAULT_PORT;
    bc_address_parse("127.0.0.1", address);
    bc_address whole;
    if (bc_address_parse(place, &whole)) {
        *address = whole;
        return true;
    }
    const char *colon = strrchr(place, ':');
    if (colon && strchr(colon, ']'))
        colon = NULL;
    if (!colon && bc_parse_whole(place, port, NULL) == BC_OK)
        return *port <= UINT16_MAX;
    if (colon && (bc_parse_whole(colon + 1, port, NULL) != BC_OK || *port > UINT16_MAX))
        return false;

    int length = (int)(colon ? (size_t)(colon - place) : strlen(place));
    int brackets = length >= 2 && place[0] == '[' && place[length - 1] == ']';
    char host[BC_ADDRESS_TEXT_BYTES + 1];
    snprintf(host, sizeof host, "%.*s", length - 2 * brackets, place + brackets);
    return !*host || strcmp(host, "localhost") == 0 || bc_address_parse(host, address);
}

static bc_status bind_socket(const char *place, int *fd, bc_error *error)
{
    bc_address address;
    uint64_t port;
    if (!parse_place(place, &address, &port))
        return bc_fail(error, BC_ERR_INPUT,
                       "cannot listen on \"%s\": give an address and a port, such as "
                       "0.0.0.0:8080 or [::1]:8080",
                       bc_text_excerpt(place).text);
    struct sockaddr_storage name;
    socklen_t length = bc_address_to_socket(&address, (uint16_t)port, &name);
    int on = 1;
    *fd = socket(name.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (*fd >= 0 && setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(*fd, (struct sockaddr *)&name, length) == 0 && listen(*fd, SOMAXCONN) == 0)
        return BC_OK;
    int cause = errno;
    if (*fd >= 0)
        close(*fd);
    return bc_fail(error, BC_ERR_NETWORK, "cannot listen on %s: %s; name another with --listen",
                   place, strerror(cause));
}

static bool has_passed_socket(void)
{
    const char *process = getenv("LISTEN_PID"), *count = getenv("LISTEN_FDS");
    uint64_t id;
    return process && count && strcmp(count, "0") != 0 &&
           bc_parse_whole(process, &id, NULL) == BC_OK && id == (uint64_t)getpid();
}

static bool describe(bc_listener *listener)
{
    struct sockaddr_storage name = {0};
    socklen_t length = sizeof name;
    char host[BC_ADDRESS_TEXT_BYTES], port[8];
    if (getsockname(listener->socket, (struct sockaddr *)&name, &length) != 0 ||
        (name.ss_family != AF_INET && name.ss_family != AF_INET6) ||
        getnameinfo((struct sockaddr *)&name, length, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;
    listener->is_loopback = strncmp(host, "127.", 4) == 0 || strcmp(host, "::1") == 0;
    if (name.ss_family == AF_INET)
        snprintf(listener->url, sizeof listener->url, "http://%s:%s/",
                 strcmp(host, "0.0.0.0") == 0 ? "127.0.0.1" : host, port);
    else
        snprintf(listener->url, sizeof listener->url, "http://[%s]:%s/",
                 strcmp(host, "::") == 0 ? "::1" : host, port);
    return true;
}

bc_status bc_listener_open(const char *place, bc_listener *listener, bc_error *error)
{
    if (!place && has_passed_socket())
        listener->socket = FIRST_PASSED_SOCKET;
    else
        BC_TRY(bind_socket(place ? place : BC_DEFAULT_LISTEN, &listener->socket, error));
    if (describe(listener) && fcntl(listener->socket, F_SETFL, O_NONBLOCK) == 0)
        return BC_OK;
    close(listener->socket);
    return bc_fail(error, BC_ERR_INPUT, "the socket that was passed is not a TCP socket");
}
