/* Runs a core and its transports on a libuv loop, by the monotonic clock. */
#ifndef BC_RECEIVER_IO_DRIVER_H
#define BC_RECEIVER_IO_DRIVER_H

#include "receiver/io/transport.h"

typedef struct bc_driver bc_driver;

typedef struct bc_driver_setup {
    uv_loop_t *loop;
    bc_core *core;

    /* Called around each turn on the loop, to lock the core. `end_turn` may close the driver. */
    void (*begin_turn)(void *context);
    void (*end_turn)(void *context);
    void *context;
} bc_driver_setup;

/* These three belong on the loop's thread. The loop must run again to free the driver. */
bc_status bc_driver_open(const bc_driver_setup *setup, bc_driver **driver, bc_error *error);
void bc_driver_add(bc_driver *driver, bc_transport *transport); /* which the driver then owns */
void bc_driver_close(bc_driver *driver);

/* The rest may be called on any thread that holds the core's lock. */

/* Brings the core's time up to date, unless it is within a tick of it. */
void bc_driver_catch_up(bc_driver *driver);

/* Carries out what follows from a call that changed the core. */
void bc_driver_follow_up(bc_driver *driver);

/* Asks for a turn on the loop. */
void bc_driver_wake(bc_driver *driver);

#endif
