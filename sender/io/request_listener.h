/*
 * Where the senders of one process take requests: one UDP socket for each IP version, on their
 * interface's address. Nothing is ever sent from it.
 */
#ifndef BC_SENDER_REQUEST_LISTENER_H
#define BC_SENDER_REQUEST_LISTENER_H

#include <sys/queue.h>
#include <uv.h>

#include "proto/wire/beacon.h"
#include "proto/wire/request.h"
#include "support/net/interface.h"

#define BC_DEFAULT_REQUEST_PORT 4760

typedef struct bc_request_listener bc_request_listener;

/* A title that takes requests. `take` returns false for one that is not for it after all. */
typedef struct bc_request_handler {
    uint32_t session;
    bool (*take)(void *context, const bc_request *request);
    void *context;
    LIST_ENTRY(bc_request_handler) link;
} bc_request_handler;

typedef struct bc_request_counts {
    uint64_t taken;
    uint64_t dropped; /* malformed, or for no title or channel of this process */
} bc_request_counts;

/*
 * `interface` is as for bc_interface_find(), and must outlive the listener. A `port` of 0 means the
 * default or, if another sender on this host has that, any. No socket is opened yet.
 */
bc_status bc_request_listener_create(uv_loop_t *loop, const char *interface, uint16_t port,
                                     bc_request_listener **listener, bc_error *error);

/* Remove its handlers first. The memory is freed when the loop next runs. Accepts NULL. */
void bc_request_listener_close(bc_request_listener *listener);

/* The interface, looked up at most once in a turn of the loop. Open sockets follow its address. */
bc_status bc_request_listener_find_interface(bc_request_listener *listener, int ip_version,
                                             bc_interface *interface, bc_error *error);

/* Opens the socket if need be, and describes it in a beacon of the least period. */
bc_status bc_request_listener_beacon(bc_request_listener *listener, int ip_version, bc_shard shard,
                                     bc_beacon *beacon, bc_error *error);

/* Keeps an open socket's address for good. A beacon must name its source, which a link may fix. */
void bc_request_listener_pin(bc_request_listener *listener, int ip_version);

void bc_request_listener_add(bc_request_listener *listener, bc_request_handler *handler);
void bc_request_listener_remove(bc_request_listener *listener, bc_request_handler *handler);
uint32_t bc_request_listener_count_handlers(const bc_request_listener *listener);

bc_request_counts bc_request_listener_count(const bc_request_listener *listener);

#endif
