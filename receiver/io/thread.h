/* A libuv loop on a thread of its own, which takes none of the host's signals. */
#ifndef BC_RECEIVER_IO_THREAD_H
#define BC_RECEIVER_IO_THREAD_H

#include <pthread.h>
#include <stdbool.h>
#include <uv.h>

#include "support/error.h"

/* pthread_create(), for a thread that takes no signals. */
int bc_thread_spawn(pthread_t *id, void *(*work)(void *context), void *context);

/* The loop is the caller's to use, except between bc_thread_start() and bc_thread_stop(). */
typedef struct bc_thread {
    uv_loop_t loop;
    uv_async_t stopper;
    pthread_t id;
    bool is_running;
} bc_thread;

bc_status bc_thread_create(bc_thread **thread, bc_error *error);
bc_status bc_thread_start(bc_thread *thread, bc_error *error);

/* These accept NULL. Close your handles between them; the second lets them finish closing. */
void bc_thread_stop(bc_thread *thread);
void bc_thread_destroy(bc_thread *thread);

#endif
