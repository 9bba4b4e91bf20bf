#include "sender/io/request_listener.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_REQUESTS        64 /* in one turn, so that a flood cannot hold up the trains */
#define RECEIVE_BUFFER_BYTES (1 << 20)
#define FRESH_MS             5 /* for which a look-up of the interface holds */

typedef struct request_socket {
    uv_poll_t poll;
    int fd;
    bc_interface interface;
    uint16_t port;
} request_socket;

/* All that is kept for one IP version. */
typedef struct family {
    request_socket *socket; /* or NULL */
    bc_interface interface;
    uint64_t fresh_until_ms;
    bool is_pinned; /* to the socket's address */
} family;

struct bc_request_listener {
    uv_loop_t *loop;
    const char *interface;
    uint16_t port;
    family families[2];
    LIST_HEAD(, bc_request_handler) handlers;
    uint32_t handler_count;
    bc_request_counts counts;
};

static bool dispatch(const bc_request_listener *listener, const bc_request *request)
{
    bool is_taken = false;
    for (const bc_request_handler *each = LIST_FIRST(&listener->handlers); each;
         each = LIST_NEXT(each, link))
        if (each->session == request->session)
            is_taken |= each->take(each->context, request);
    return is_taken;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    bc_request_listener *listener = poll->data;
    for (int i = 0; i < MOST_REQUESTS; i++) {
        uint8_t datagram[BC_REQUEST_BYTES + 1];
        ssize_t size_bytes = recv(((request_socket *)poll)->fd, datagram, sizeof datagram, 0);
        if (size_bytes < 0)
            return;
        bc_request request;
        if (bc_request_parse(datagram, (size_t)size_bytes, &request) &&
            dispatch(listener, &request))
            listener->counts.taken++;
        else
            listener->counts.dropped++;
    }
}

/* Returns the port, or 0 with errno set. */
static uint16_t bind_to(int fd, const bc_interface *interface, uint16_t port)
{
    struct sockaddr_storage address;
    socklen_t length = bc_address_to_socket(&interface->address, port, &address);
    struct sockaddr_in6 *ipv6 = (struct sockaddr_in6 *)&address;
    if (interface->address.version == 6)
        ipv6->sin6_scope_id = interface->index;
    if (bind(fd, (struct sockaddr *)&address, length) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &length) != 0)
        return 0;
    return ntohs(interface->address.version == 6 ? ipv6->sin6_port
                                                 : ((struct sockaddr_in *)&address)->sin_port);
}

/* Returns 0 or an errno value. */
static int set_up_socket(const bc_request_listener *listener, request_socket *self)
{
    int domain = self->interface.address.version == 6 ? AF_INET6 : AF_INET;
    self->fd = socket(domain, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->fd < 0)
        return errno;
    /* At boot, an IPv6 address may still be waiting for duplicate detection. */
    setsockopt(self->fd, IPPROTO_IP, IP_FREEBIND, &(int){1}, sizeof(int));
    setsockopt(self->fd, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER_BYTES}, sizeof(int));
    uint16_t port = listener->port ? listener->port : BC_DEFAULT_REQUEST_PORT;
    self->port = bind_to(self->fd, &self->interface, port);
    if (self->port == 0 && errno == EADDRINUSE && listener->port == 0)
        self->port = bind_to(self->fd, &self->interface, 0);
    return self->port == 0 ? errno : -uv_poll_init(listener->loop, &self->poll, self->fd);
}

static void free_socket(uv_handle_t *poll)
{
    free(poll);
}

static void close_socket(request_socket *self)
{
    if (!self)
        return;
    uv_close((uv_handle_t *)&self->poll, free_socket);
    close(self->fd);
}

/* Any socket that the family has is kept if this fails. */
static bc_status open_socket(bc_request_listener *listener, family *own, int ip_version,
                             bc_error *error)
{
    if (own->interface.address.version == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "the title is sent on demand, but %s has no IPv%d address at which to take "
                       "requests; give it one, or send with --always",
                       own->interface.name, ip_version);
    request_socket *self = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->interface = own->interface;
    int cause = set_up_socket(listener, self);
    if (cause != 0) {
        if (self->fd >= 0)
            close(self->fd);
        free(self);
        return bc_fail(error, BC_ERR_NETWORK, "cannot take requests on %s, port %u: %s",
                       own->interface.name,
                       listener->port ? listener->port : BC_DEFAULT_REQUEST_PORT, strerror(cause));
    }
    self->poll.data = listener;
    uv_poll_start(&self->poll, UV_READABLE, on_readable);
    close_socket(own->socket);
    own->socket = self;
    return BC_OK;
}

static bool has_moved(const bc_interface *held, const bc_interface *found)
{
    /* Only a link-local address is tied to its interface's index. */
    const uint8_t *bytes = held->address.bytes;
    bool is_scoped = held->address.version == 6 && bytes[0] == 0xfe && (bytes[1] & 0xc0) == 0x80;
    return memcmp(&held->address, &found->address, sizeof held->address) != 0 ||
           (is_scoped && held->index != found->index);
}

bc_status bc_request_listener_find_interface(bc_request_listener *listener, int ip_version,
                                             bc_interface *interface, bc_error *error)
{
    family *own = &listener->families[ip_version == 6];
    if (uv_now(listener->loop) >= own->fresh_until_ms) {
        BC_TRY(bc_interface_find(listener->interface, ip_version, &own->interface, error));
        own->fresh_until_ms = uv_now(listener->loop) + FRESH_MS;
        if (own->is_pinned)
            own->interface.address = own->socket->interface.address;
        if (own->socket && has_moved(&own->socket->interface, &own->interface))
            (void)open_socket(listener, own, ip_version, NULL);
    }
    *interface = own->interface;
    return BC_OK;
}

bc_status bc_request_listener_beacon(bc_request_listener *listener, int ip_version, bc_shard shard,
                                     bc_beacon *beacon, bc_error *error)
{
    family *own = &listener->families[ip_version == 6];
    if (!own->socket) {
        bc_interface interface;
        BC_TRY(bc_request_listener_find_interface(listener, ip_version, &interface, error));
        BC_TRY(open_socket(listener, own, ip_version, error));
    }
    *beacon = (bc_beacon){own->socket->interface.address, own->socket->port, shard,
                          (uint32_t)(1000 * BC_LEAST_BEACON_PERIOD_S)};
    return BC_OK;
}

void bc_request_listener_pin(bc_request_listener *listener, int ip_version)
{
    family *own = &listener->families[ip_version == 6];
    own->is_pinned = own->socket != NULL;
}

void bc_request_listener_add(bc_request_listener *listener, bc_request_handler *handler)
{
    LIST_INSERT_HEAD(&listener->handlers, handler, link);
    listener->handler_count++;
}

void bc_request_listener_remove(bc_request_listener *listener, bc_request_handler *handler)
{
    LIST_REMOVE(handler, link);
    listener->handler_count--;
}

uint32_t bc_request_listener_count_handlers(const bc_request_listener *listener)
{
    return listener->handler_count;
}

bc_request_counts bc_request_listener_count(const bc_request_listener *listener)
{
    return listener->counts;
}

bc_status bc_request_listener_create(uv_loop_t *loop, const char *interface, uint16_t port,
                                     bc_request_listener **listener, bc_error *error)
{
    *listener = malloc(sizeof **listener);
    if (!*listener)
        return bc_fail_memory(error);
    **listener = (bc_request_listener){.loop = loop, .interface = interface, .port = port};
    return BC_OK;
}

void bc_request_listener_close(bc_request_listener *listener)
{
    if (!listener)
        return;
    close_socket(listener->families[0].socket);
    close_socket(listener->families[1].socket);
    free(listener);
}
