/*
 * A transport brings a core its data: it carries out what the core asks for, such as joins, and
 * hands over what arrives. The driver runs any number of them, and knows only this interface.
 */
#ifndef BC_RECEIVER_IO_TRANSPORT_H
#define BC_RECEIVER_IO_TRANSPORT_H

#include <uv.h>

#include "receiver/core/core.h"

/* libuv's timers count whole milliseconds, so one is set aside for rounding. */
#define BC_DRIVER_TICK_NS ((int64_t)(BC_READ_TICK_S * 1e9) - 1000000)

typedef struct bc_transport bc_transport;

/* The driver, as its transports see it. */
typedef struct bc_transport_host {
    uv_loop_t *loop;
    bc_core *core;
    int64_t now_ns; /* the time to give the core */

    /* From a callback of the loop: takes the core's lock, and has `ready` receive. */
    void (*turn)(struct bc_transport_host *host, bc_transport *ready);
    /* While receiving: advances the core at once, since it has asked for that. */
    void (*advance)(struct bc_transport_host *host);
} bc_transport_host;

/* `poll` may be NULL. All but `close` are called under the core's lock. A transport fails by
 * bc_core_fail(). */
typedef struct bc_transport_ops {
    /* On any thread. Takes the core's requests. Returns whether it needs a turn on the loop. */
    bool (*submit)(bc_transport *transport);
    /* On any thread, before the core advances. If `is_late`, hands over all that is waiting. */
    void (*poll)(bc_transport *transport, bool is_late);
    /* On the loop, in a turn that the transport began. Hands over what has arrived. */
    void (*receive)(bc_transport *transport);
    /* On the loop, at the end of each turn. Returns false if it has news for the core. */
    bool (*arm)(bc_transport *transport);
    /* On the loop. The loop must run again to free the transport. */
    void (*close)(bc_transport *transport);
} bc_transport_ops;

struct bc_transport {
    const bc_transport_ops *ops;
    bc_transport_host *host; /* set by the driver */
    int64_t due_ns;          /* when it wants to be polled, or BC_NEVER_NS */
};

#endif
