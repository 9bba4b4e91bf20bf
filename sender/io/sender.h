/* Broadcasting a package from a libuv loop. */
#ifndef BC_SENDER_SENDER_H
#define BC_SENDER_SENDER_H

#include <uv.h>

#include "proto/link.h"
#include "sender/core/carousel.h"
#include "sender/io/send_queue.h"

typedef struct bc_sender_settings {
    const char *interface; /* as for bc_interface_find(); it must outlive the sender */
    bc_send_queue_settings queue;
    bc_share share;
    /* Sending has ended, because the package can no longer be read. */
    void (*on_failure)(void *context, const bc_error *error);
    void *context;
} bc_sender_settings;

typedef struct bc_sender_state {
    bc_interface interface;
    bc_link link;
    uint32_t channel_count; /* in this share */
    bc_send_queue_counts counts;
    double paused_s;   /* by which the timetable has slipped in all */
    double lateness_s; /* of the latest train, over the time since the previous snapshot */
} bc_sender_state;

typedef struct bc_sender bc_sender;

/* Checks the settings against the package and the interface, and sends nothing yet. */
bc_status bc_sender_create(uv_loop_t *loop, const bc_package *package,
                           const bc_sender_settings *settings, bc_sender **sender, bc_error *error);

bc_status bc_sender_start(bc_sender *sender, bc_error *error);

/* Looks at the interface again, and follows it if it was made anew or has another address. */
void bc_sender_follow_interface(bc_sender *sender);

bc_sender_state bc_sender_snapshot(bc_sender *sender);

/* Stops at once. The memory is freed when the loop next runs. Accepts NULL. */
void bc_sender_close(bc_sender *sender);

#endif
