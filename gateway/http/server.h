/* An HTTP server: libmicrohttpd on a libuv loop, with limits on what a client can hold. */
#ifndef BC_GATEWAY_HTTP_SERVER_H
#define BC_GATEWAY_HTTP_SERVER_H

#include <uv.h>

#include "gateway/http/exchange.h"

#define BC_MAX_REQUEST_BYTES 16384 /* of the request line and headers; a body is refused */
#define BC_REQUEST_TIMEOUT_S 10    /* for those to arrive, on a new or a kept connection */

typedef struct bc_server bc_server;

typedef struct bc_server_setup {
    uv_loop_t *loop;
    int listener; /* a listening socket, which the server takes over */
    unsigned max_connections;
    unsigned idle_timeout_s; /* for a client that takes nothing of a response */

    /* Either responds, or delegates the exchange. */
    void (*handle)(void *context, bc_exchange *exchange);
    void *context;
} bc_server_setup;

/* Close the server even if this fails. */
bc_status bc_server_open(const bc_server_setup *setup, bc_server **server, bc_error *error);

const bc_http_stats *bc_server_stats(const bc_server *server);

/* Ends every exchange. Accepts NULL. The loop must run again to free the server. */
void bc_server_close(bc_server *server);

#endif
