/*
 * Runs a core on a libuv loop, with a socket for each lane and the monotonic clock.
 *
 * A quiet lane is polled, so its packets are read at once. A busy lane is read on a tick, so that
 * one wake-up and one system call serve many packets.
 */
#ifndef BC_RECEIVER_IO_DRIVER_H
#define BC_RECEIVER_IO_DRIVER_H

#include <uv.h>

#include "receiver/core/core.h"

typedef struct bc_driver bc_driver;

typedef struct bc_driver_setup {
    uv_loop_t *loop;
    bc_core *core;
    const char *interface; /* name or address; NULL for loopback */

    /* Called around each turn on the loop, to guard the core. `end_turn` may close the driver. */
    void (*begin_turn)(void *context);
    void (*end_turn)(void *context);
    void *context;
} bc_driver_setup;

/* These two belong on the loop's thread. The loop must run again to free the driver. */
bc_status bc_driver_open(const bc_driver_setup *setup, bc_driver **driver, bc_error *error);
void bc_driver_close(bc_driver *driver);

/* The rest may be called on any thread that holds the core's guard. */

/* Brings the core's time up to date, unless it is within a tick of it. */
void bc_driver_catch_up(bc_driver *driver);

/* Carries out what follows from a call that changed the core. */
void bc_driver_follow_up(bc_driver *driver);

/* Asks for a turn on the loop. */
void bc_driver_wake(bc_driver *driver);

#endif
