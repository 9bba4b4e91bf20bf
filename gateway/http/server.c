#include "gateway/http/server.h"

#include <microhttpd.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "support/array.h"

#define SWEEP_MS 500

/* Holds a request's head, and after it a chunk of the body. */
#define CONNECTION_MEMORY_BYTES (64 << 10)

/* Past the limit, this many more connections are accepted only to be told so. */
#define SPARE_CONNECTIONS 64

/* What the kernel may queue, unsent, for a client that has stopped reading. */
#define MOST_UNSENT_BYTES (128 << 10)

typedef struct client {
    bc_exchange exchange; /* its method is NULL between requests */
    uint64_t idle_since_ms;
    LIST_ENTRY(client) link;
} client;

struct bc_server {
    bc_server_setup setup;
    struct MHD_Daemon *daemon;
    uv_poll_t poll;
    uv_async_t runner;
    uv_timer_t timer;
    uv_timer_t sweeper;
    unsigned open_handles;
    LIST_HEAD(, client) clients;
    bc_http_stats stats;
};

/* ---- Connections ---------------------------------------------------------------------------- */

static void set_tcp_option(int socket, int name, unsigned value)
{
    (void)setsockopt(socket, IPPROTO_TCP, name, &value, sizeof value);
}

static client *add_client(bc_server *server, struct MHD_Connection *connection)
{
    client *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    set_tcp_option(socket, TCP_NOTSENT_LOWAT, MOST_UNSENT_BYTES);
    set_tcp_option(socket, TCP_USER_TIMEOUT, server->setup.idle_timeout_s * 1000);
    self->exchange.socket = socket;
    self->idle_since_ms = uv_now(server->setup.loop);
    LIST_INSERT_HEAD(&server->clients, self, link);
    server->stats.connections++;
    return self;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **socket_context,
                          enum MHD_ConnectionNotificationCode code)
{
    bc_server *server = context;
    client *self = *socket_context;
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        *socket_context = add_client(server, connection);
    } else if (self) {
        LIST_REMOVE(self, link);
        server->stats.connections--;
        free(self);
    }
}

static bool has_hung_up(int socket)
{
    struct pollfd watch = {.fd = socket, .events = POLLRDHUP};
    return poll(&watch, 1, 0) > 0;
}

static void drop(client *self)
{
    bc_exchange_end(&self->exchange);
    bc_exchange_abort(&self->exchange);
}

/*
 * libmicrohttpd does not watch a suspended connection, and its time-out starts afresh with each
 * byte, so a request could trickle in for ever.
 */
static void sweep(uv_timer_t *timer)
{
    bc_server *server = timer->data;
    uint64_t now_ms = uv_now(timer->loop);
    for (client *self = LIST_FIRST(&server->clients); self; self = LIST_NEXT(self, link)) {
        bool is_overdue = !self->exchange.method &&
                          now_ms - self->idle_since_ms > UINT64_C(1000) * BC_REQUEST_TIMEOUT_S;
        if (is_overdue || (self->exchange.is_suspended && has_hung_up(self->exchange.socket)))
            drop(self);
    }
}

/* ---- Requests ------------------------------------------------------------------------------- */

static void check_limits(const bc_server *server, bc_exchange *exchange)
{
    const char *length = bc_exchange_header(exchange, "Content-Length");
    const union MHD_ConnectionInfo *head =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE);
    if (head && head->header_size > BC_MAX_REQUEST_BYTES)
        bc_exchange_refuse(exchange, BC_HTTP_HEAD_TOO_LARGE,
                           "a request's address and headers may take at most %d bytes",
                           BC_MAX_REQUEST_BYTES);
    else if ((length && strcmp(length, "0") != 0) ||
             bc_exchange_header(exchange, "Transfer-Encoding"))
        bc_exchange_refuse(exchange, BC_HTTP_BODY_TOO_LARGE, "a request may have no body");
    else if (server->stats.connections > server->setup.max_connections)
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE,
                           "the gateway has its limit of %u connections",
                           server->setup.max_connections);
}

/*
 * Called when the head is in, where a response closes the connection; again when the whole request
 * is; and then after each wake, until there is a response.
 */
// NOLINTNEXTLINE(readability-function-size): libmicrohttpd sets the parameters
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *body, size_t *body_bytes, void **request_context)
{
    (void)version, (void)body, (void)body_bytes;
    bc_server *server = context;
    client *self =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (!self || self->exchange.is_aborted)
        return MHD_NO;
    bc_exchange *exchange = &self->exchange;
    if (!*request_context) {
        *request_context = self;
        *exchange = (bc_exchange){.method = method,
                                  .path = path,
                                  .connection = connection,
                                  .socket = exchange->socket,
                                  .runner = &server->runner,
                                  .stats = &server->stats};
        check_limits(server, exchange);
    } else if (!exchange->has_responded) {
        if (exchange->responder)
            exchange->responder->respond(exchange->context, exchange);
        else
            server->setup.handle(server->setup.context, exchange);
        if (!exchange->has_responded && !exchange->is_aborted)
            bc_exchange_suspend(exchange);
    }
    return exchange->is_aborted ? MHD_NO : MHD_YES;
}

static void on_completed(void *context, struct MHD_Connection *connection, void **request_context,
                         enum MHD_RequestTerminationCode code)
{
    (void)connection, (void)code;
    const bc_server *server = context;
    client *self = *request_context;
    if (!self)
        return;
    bc_exchange_end(&self->exchange);
    self->exchange.method = NULL;
    self->idle_since_ms = uv_now(server->setup.loop);
}

/* ---- The loop ------------------------------------------------------------------------------- */

static void on_timer(uv_timer_t *timer);

static void run(bc_server *server)
{
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG wait_ms;
    if (MHD_get_timeout(server->daemon, &wait_ms) != MHD_YES)
        uv_timer_stop(&server->timer);
    else if (wait_ms > 0)
        uv_timer_start(&server->timer, on_timer, wait_ms, 0);
    else /* a timer of zero that restarts itself would keep libuv 1.44 from ever polling */
        uv_async_send(&server->runner);
}

static void on_async(uv_async_t *async)
{
    run(async->data);
}

static void on_timer(uv_timer_t *timer)
{
    run(timer->data);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    run(poll->data);
}

/* ---- Opening and closing -------------------------------------------------------------------- */

bc_status bc_server_open(const bc_server_setup *setup, bc_server **server, bc_error *error)
{
    bc_server *self = *server = calloc(1, sizeof *self);
    if (!self) {
        close(setup->listener);
        return bc_fail_memory(error);
    }
    self->setup = *setup;
    self->runner.data = self->poll.data = self->timer.data = self->sweeper.data = self;
    self->daemon =
        MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, self,
                         MHD_OPTION_LISTEN_SOCKET, setup->listener,                               //
                         MHD_OPTION_CONNECTION_LIMIT, setup->max_connections + SPARE_CONNECTIONS, //
                         MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY_BYTES,     //
                         MHD_OPTION_CONNECTION_TIMEOUT, setup->idle_timeout_s,                    //
                         MHD_OPTION_NOTIFY_CONNECTION, on_connection, self,                       //
                         MHD_OPTION_NOTIFY_COMPLETED, on_completed, self, MHD_OPTION_END);
    if (!self->daemon)
        return bc_fail(error, BC_ERR_NETWORK, "cannot start the HTTP server");

    int epoll = MHD_get_daemon_info(self->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    int result = uv_async_init(setup->loop, &self->runner, on_async);
    self->open_handles += result == 0;
    if (result == 0)
        result = uv_poll_init(setup->loop, &self->poll, epoll);
    if (result != 0)
        return bc_fail(error, BC_ERR_IO, "cannot use the event loop: %s", uv_strerror(result));
    uv_timer_init(setup->loop, &self->timer);
    uv_timer_init(setup->loop, &self->sweeper);
    self->open_handles += 3;
    uv_poll_start(&self->poll, UV_READABLE, on_readable);
    uv_timer_start(&self->sweeper, sweep, SWEEP_MS, SWEEP_MS);
    return BC_OK;
}

const bc_http_stats *bc_server_stats(const bc_server *server)
{
    return &server->stats;
}

static void on_closed(uv_handle_t *handle)
{
    bc_server *server = handle->data;
    if (--server->open_handles == 0)
        free(server);
}

void bc_server_close(bc_server *server)
{
    if (!server)
        return;
    for (client *self = LIST_FIRST(&server->clients); self; self = LIST_NEXT(self, link))
        drop(self);
    uv_handle_t *handles[] = {(uv_handle_t *)&server->runner, (uv_handle_t *)&server->poll,
                              (uv_handle_t *)&server->timer, (uv_handle_t *)&server->sweeper};
    for (size_t i = 0; i < BC_COUNT(handles) && i < server->open_handles; i++)
        uv_close(handles[i], on_closed);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    if (server->open_handles == 0)
        free(server);
}
