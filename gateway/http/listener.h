/* The socket that the gateway listens on. */
#ifndef BC_GATEWAY_HTTP_LISTENER_H
#define BC_GATEWAY_HTTP_LISTENER_H

#include <stdbool.h>

#include "support/error.h"

#define BC_DEFAULT_LISTEN "127.0.0.1:8080"

typedef struct bc_listener {
    int socket;
    char url[80]; /* at which this host reaches it */
    bool is_loopback;
} bc_listener;

/*
 * Listens at `place`: ADDRESS:PORT, [ADDRESS]:PORT for IPv6, or either part alone. Port 0 is any
 * that is free. With NULL, it takes the socket that a service manager has passed, as
 * sd_listen_fds(3) describes, or else listens at the default.
 */
bc_status bc_listener_open(const char *place, bc_listener *listener, bc_error *error);

#endif
