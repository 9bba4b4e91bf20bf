/* A bc_receiver is a core behind a lock. Unlocking wakes whoever waits for bytes or events. */
#ifndef BC_RECEIVER_IO_LOCK_H
#define BC_RECEIVER_IO_LOCK_H

#include <pthread.h>

#include "receiver/io/driver.h"
#include "receiver/io/thread.h"

struct bc_receiver {
    pthread_mutex_t lock;
    bc_core *core;
    bool borrows_core;
    bool only_lends;

    bc_driver *driver; /* NULL without I/O */
    bc_thread *thread; /* NULL unless it came from bc_receiver_open() */
    bc_store spool;

    /* Blocked reads. */
    pthread_cond_t readable;

    /* bc_receiver_fd(): a pipe that holds one byte while there is something to take. */
    int ready_pipe[2];
    bool ready_pipe_is_watched;
    bool ready_pipe_is_full;

    /* bc_receiver_open_on_loop(). */
    bc_wake_callback wake;
    void *wake_context;
    bool had_event; /* when the lock was last let go */
    bool was_readable;
};

void bc_lock_enter(bc_receiver *receiver);

/* For calls whose effect or answer depends on the time. */
void bc_lock_enter_now(bc_receiver *receiver);

void bc_lock_leave(bc_receiver *receiver);

/* For calls that changed the viewing. */
void bc_lock_leave_changed(bc_receiver *receiver);

/* Lets go of the lock until a read has something to say. */
void bc_lock_await_readable(bc_receiver *receiver);

/* The driver's hooks. */
void bc_lock_begin_turn(void *context);
void bc_lock_end_turn(void *context);

#endif
