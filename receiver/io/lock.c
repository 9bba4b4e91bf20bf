#include "receiver/io/lock.h"

#include <unistd.h>

static void set_ready_pipe(bc_receiver *receiver, bool is_ready)
{
    if (!receiver->ready_pipe_is_watched || is_ready == receiver->ready_pipe_is_full)
        return;
    char byte = 0;
    if ((is_ready ? write(receiver->ready_pipe[1], &byte, 1)
                  : read(receiver->ready_pipe[0], &byte, 1)) == 1)
        receiver->ready_pipe_is_full = is_ready;
}

/* Returns whether there is an event, or something to read, where there was none before. */
static bool notify(bc_receiver *receiver)
{
    bool has_event = bc_core_has_event(receiver->core);
    bool is_readable = bc_core_is_readable(receiver->core);
    bool is_news = (has_event && !receiver->had_event) || (is_readable && !receiver->was_readable);
    receiver->had_event = has_event;
    receiver->was_readable = is_readable;

    if (is_readable)
        pthread_cond_broadcast(&receiver->readable);
    set_ready_pipe(receiver, has_event || (is_readable && !bc_core_awaits_end(receiver->core)));
    return is_news;
}

/* The host's callback may only be called from its loop. */
static void notify_outside_turn(bc_receiver *receiver)
{
    if (notify(receiver) && receiver->wake)
        bc_driver_wake(receiver->driver);
}

void bc_lock_enter(bc_receiver *receiver)
{
    pthread_mutex_lock(&receiver->lock);
}

void bc_lock_enter_now(bc_receiver *receiver)
{
    bc_lock_enter(receiver);
    if (receiver->driver)
        bc_driver_catch_up(receiver->driver);
}

void bc_lock_leave(bc_receiver *receiver)
{
    notify_outside_turn(receiver);
    pthread_mutex_unlock(&receiver->lock);
}

void bc_lock_leave_changed(bc_receiver *receiver)
{
    if (receiver->driver)
        bc_driver_follow_up(receiver->driver);
    bc_lock_leave(receiver);
}

void bc_lock_await_readable(bc_receiver *receiver)
{
    notify_outside_turn(receiver);
    while (!bc_core_is_readable(receiver->core))
        pthread_cond_wait(&receiver->readable, &receiver->lock);
}

void bc_lock_begin_turn(void *context)
{
    bc_lock_enter(context);
}

void bc_lock_end_turn(void *context)
{
    bc_receiver *receiver = context;
    notify(receiver);
    bool calls_host = receiver->wake && (receiver->had_event || receiver->was_readable);
    pthread_mutex_unlock(&receiver->lock);
    if (calls_host)
        receiver->wake(receiver, receiver->wake_context); /* last, as it may close the receiver */
}
