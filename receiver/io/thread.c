#include "receiver/io/thread.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void on_stop(uv_async_t *stopper)
{
    uv_stop(stopper->loop);
}

static void *run(void *context)
{
    bc_thread *thread = context;
    uv_run(&thread->loop, UV_RUN_DEFAULT);
    return NULL;
}

bc_status bc_thread_create(bc_thread **thread, bc_error *error)
{
    bc_thread *self = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    int result = uv_loop_init(&self->loop);
    if (result == 0) {
        result = uv_async_init(&self->loop, &self->stopper, on_stop);
        if (result != 0)
            uv_loop_close(&self->loop);
    } else if (uv_backend_fd(&self->loop) > 0) {
        close(uv_backend_fd(&self->loop)); /* libuv 1.44 leaves it open when it fails */
    }
    if (result != 0) {
        free(self);
        return bc_fail(error, BC_ERR_IO, "cannot make an event loop: %s", uv_strerror(result));
    }
    *thread = self;
    return BC_OK;
}

int bc_thread_spawn(pthread_t *id, void *(*work)(void *context), void *context)
{
    /* A thread inherits its mask, so blocking here leaves it no moment unguarded. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int cause = pthread_create(id, NULL, work, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return cause;
}

bc_status bc_thread_start(bc_thread *thread, bc_error *error)
{
    int cause = bc_thread_spawn(&thread->id, run, thread);
    if (cause != 0)
        return bc_fail(error, BC_ERR_MEMORY, "cannot start a thread: %s", strerror(cause));
    thread->is_running = true;
    return BC_OK;
}

void bc_thread_stop(bc_thread *thread)
{
    if (!thread || !thread->is_running)
        return;
    uv_async_send(&thread->stopper);
    pthread_join(thread->id, NULL);
    thread->is_running = false;
}

void bc_thread_destroy(bc_thread *thread)
{
    if (!thread)
        return;
    uv_close((uv_handle_t *)&thread->stopper, NULL);
    uv_run(&thread->loop, UV_RUN_DEFAULT);
    uv_loop_close(&thread->loop);
    free(thread);
}
