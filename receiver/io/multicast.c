#include "receiver/io/multicast.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/io/socket.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/net/interface.h"

/* Of one lane in one turn, so that a flood cannot starve the other lanes or the reader. */
#define MOST_BATCHES 16

typedef struct lane {
    struct multicast_transport *owner;
    bc_socket socket;
    unsigned interface_index; /* that it joined on */
    uv_poll_t poll;
    bool has_poll; /* a lane may be opened on any thread, but its poll only on the loop's */
    bool is_polled;
    bool is_joined;
    bool is_busy; /* read on the tick rather than polled */
    int64_t heard_ns;
} lane;

typedef struct multicast_transport {
    bc_transport base;
    char *interface_text; /* as the user gave it, or NULL */
    bc_interface interface;
    bool no_offload;
    unsigned open_handles;
    int64_t tick_due_ns;
    lane *lanes[BC_MAX_CAPACITY];
    size_t lane_count; /* past the last that is open */
    lane *ready;       /* that began this turn */
    bc_datagram_batch *batch;
} multicast_transport;

/* ---- Memberships ---------------------------------------------------------------------------- */

static void fail_join(multicast_transport *multicast, const bc_membership *change, int cause)
{
    bc_error error;
    bc_socket_explain_join(change, multicast->interface.name, cause, &error);
    bc_core_fail_join(multicast->base.host->core, &error);
}

static void fail_reading(multicast_transport *multicast, const char *cause)
{
    bc_error error;
    bc_error_set(&error, BC_ERR_NETWORK, "cannot receive on %s: %s", multicast->interface.name,
                 cause);
    bc_core_fail(multicast->base.host->core, &error);
}

static int open_lane(multicast_transport *multicast, const bc_membership *change)
{
    lane *self = calloc(1, sizeof *self);
    if (!self)
        return ENOMEM;
    int cause = bc_socket_open(&self->socket, &change->group);
    if (cause != 0) {
        free(self);
        return cause;
    }
    self->owner = multicast;
    if (multicast->no_offload)
        bc_socket_disable_offload(&self->socket);
    bc_core_set_socket_buffer(multicast->base.host->core, self->socket.buffer_bytes);
    multicast->lanes[change->lane] = self;
    multicast->lane_count = BC_MAX(multicast->lane_count, (size_t)change->lane + 1);
    return 0;
}

/* An interface that is removed and made again has a new index, and perhaps a new name. */
static int join_on_new_interface(multicast_transport *multicast, lane *self,
                                 const bc_membership *change)
{
    bc_interface found;
    if (bc_interface_find(multicast->interface_text, 4, &found, NULL) != BC_OK)
        return ENODEV;
    multicast->interface = found;
    return bc_socket_change(&self->socket, change, found.index);
}

/* While the interface is gone, the lane stays silent, and so the core keeps asking to join. */
static int join(multicast_transport *multicast, const bc_membership *change)
{
    int cause = multicast->lanes[change->lane] ? 0 : open_lane(multicast, change);
    lane *self = multicast->lanes[change->lane];
    if (!self)
        return cause;
    cause = bc_socket_change(&self->socket, change, multicast->interface.index);
    if (cause == ENODEV)
        cause = join_on_new_interface(multicast, self, change);
    self->is_joined = cause == 0;
    self->interface_index = multicast->interface.index;
    return cause == ENODEV ? 0 : cause;
}

/* Leaving fails only if the interface has gone, and taken the membership with it. */
static void leave(multicast_transport *multicast, const bc_membership *change)
{
    lane *self = multicast->lanes[change->lane];
    if (!self || !self->is_joined)
        return;
    (void)bc_socket_change(&self->socket, change, self->interface_index);
    self->is_joined = false;
}

static bool wants_poll(const lane *self)
{
    return self->is_joined && !self->is_busy;
}

static bool submit(bc_transport *transport)
{
    multicast_transport *multicast = (multicast_transport *)transport;
    bc_membership change;
    while (bc_core_next_membership(transport->host->core, &change) == BC_OK) {
        int cause = 0;
        if (change.join)
            cause = join(multicast, &change);
        else
            leave(multicast, &change);
        if (cause != 0)
            fail_join(multicast, &change, cause);
    }
    bool needs_loop = false;
    transport->due_ns = BC_NEVER_NS;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        const lane *self = multicast->lanes[i];
        needs_loop |= self && wants_poll(self) && !self->is_polled;
        if (self && self->is_joined && self->is_busy)
            transport->due_ns = multicast->tick_due_ns;
    }
    return needs_loop;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* Returns whether the core wants to advance now. */
static bool feed_batch(multicast_transport *multicast)
{
    bc_core *core = multicast->base.host->core;
    const bc_datagram_batch *batch = multicast->batch;
    if (batch->dropped_packets > 0)
        bc_core_count_kernel_drops(core, batch->dropped_packets);

    bool is_urgent = false;
    for (size_t i = 0; i < batch->count; i++) {
        const bc_message *message = &batch->messages[i];
        size_t offset = 0;
        do {
            size_t size_bytes = BC_MIN(message->datagram_bytes, message->size_bytes - offset);
            is_urgent |= bc_core_input(core, multicast->base.host->now_ns, message->bytes + offset,
                                       size_bytes);
            offset += size_bytes;
        } while (offset < message->size_bytes);
    }
    return is_urgent;
}

/* Whether a tick's packets fill under a quarter of the buffer, which is charged about double. */
static bool can_wait_a_tick(const lane *self)
{
    const bc_plan *plan = bc_core_plan(self->owner->base.host->core);
    if (!plan)
        return false;
    const bc_timing *timing = &plan->timing;
    double packets = BC_READ_TICK_S / bc_timing_slot_s(timing) + timing->train_packets;
    return 4 * packets * (2.0 * timing->network.mtu) < (double)self->socket.buffer_bytes;
}

static void read_lane(lane *self)
{
    multicast_transport *multicast = self->owner;
    int64_t quiet_ns = multicast->base.host->now_ns - self->heard_ns;
    bool is_empty = false;
    for (int i = 0; i < MOST_BATCHES && !is_empty; i++) {
        int cause = bc_socket_read(&self->socket, multicast->batch);
        if (cause != 0)
            fail_reading(multicast, strerror(cause));
        if (multicast->batch->count > 0)
            self->heard_ns = multicast->base.host->now_ns;
        is_empty = multicast->batch->count < BC_BATCH_MESSAGES;
        if (feed_batch(multicast))
            multicast->base.host->advance(multicast->base.host);
    }

    /* The two thresholds differ so that a lane does not change over with every train. */
    if (!is_empty || multicast->base.host->now_ns - self->heard_ns > 2 * BC_DRIVER_TICK_NS)
        self->is_busy = false;
    else if (!self->is_busy && quiet_ns < BC_DRIVER_TICK_NS)
        self->is_busy = can_wait_a_tick(self);
}

static void read_busy_lanes(bc_transport *transport, bool is_late)
{
    multicast_transport *multicast = (multicast_transport *)transport;
    if (!is_late && transport->host->now_ns < multicast->tick_due_ns - BC_DRIVER_TICK_NS / 2)
        return;
    multicast->tick_due_ns = transport->host->now_ns + BC_DRIVER_TICK_NS;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        lane *self = multicast->lanes[i];
        if (self && self->is_joined && (self->is_busy || is_late))
            read_lane(self);
    }
}

static void receive(bc_transport *transport)
{
    read_lane(((multicast_transport *)transport)->ready);
}

/* ---- The loop ------------------------------------------------------------------------------- */

/* An unconnected UDP socket has no errors pending, so there is only ever something to read. */
static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    lane *self = poll->data;
    bc_transport *transport = &self->owner->base;
    self->owner->ready = self;
    transport->host->turn(transport->host, transport);
}

static int update_poll(lane *self)
{
    if (wants_poll(self) == self->is_polled)
        return 0;
    self->is_polled = wants_poll(self);
    if (!self->is_polled)
        return self->has_poll ? uv_poll_stop(&self->poll) : 0;
    if (!self->has_poll) {
        int result = uv_poll_init(self->owner->base.host->loop, &self->poll, self->socket.fd);
        if (result != 0)
            return result;
        self->poll.data = self;
        self->has_poll = true;
        self->owner->open_handles++;
    }
    return uv_poll_start(&self->poll, UV_READABLE, on_readable);
}

static bool arm(bc_transport *transport)
{
    multicast_transport *multicast = (multicast_transport *)transport;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        int result = multicast->lanes[i] ? update_poll(multicast->lanes[i]) : 0;
        if (result != 0) {
            fail_reading(multicast, uv_strerror(result));
            return false;
        }
    }
    return true;
}

/* ---- Opening and closing -------------------------------------------------------------------- */

static void destroy(multicast_transport *multicast)
{
    for (size_t i = 0; i < multicast->lane_count; i++)
        free(multicast->lanes[i]);
    free(multicast->batch);
    free(multicast->interface_text);
    free(multicast);
}

static void on_closed(uv_handle_t *handle)
{
    multicast_transport *multicast = ((lane *)handle->data)->owner;
    if (--multicast->open_handles == 0)
        destroy(multicast);
}

static void close_transport(bc_transport *transport)
{
    multicast_transport *multicast = (multicast_transport *)transport;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        lane *self = multicast->lanes[i];
        if (self && self->has_poll)
            uv_close((uv_handle_t *)&self->poll, on_closed);
        if (self)
            bc_socket_close(&self->socket);
    }
    if (multicast->open_handles == 0)
        destroy(multicast);
}

static const bc_transport_ops ops = {submit, read_busy_lanes, receive, arm, close_transport};

bc_status bc_multicast_open(const bc_settings *settings, bc_transport **transport, bc_error *error)
{
    const char *interface = settings->interface;
    bc_interface found;
    /* Joins go by the index, so the IP version does not matter. */
    BC_TRY(bc_interface_find(interface, 4, &found, error));
    multicast_transport *multicast = malloc(sizeof *multicast);
    bc_datagram_batch *batch = malloc(sizeof *batch);
    char *text = interface ? strdup(interface) : NULL;
    if (!multicast || !batch || (interface && !text)) {
        free(text);
        free(multicast);
        free(batch);
        return bc_fail_memory(error);
    }
    *multicast = (multicast_transport){.base = {.ops = &ops, .due_ns = BC_NEVER_NS},
                                       .interface_text = text,
                                       .interface = found,
                                       .no_offload = settings->no_offload,
                                       .batch = batch};
    *transport = &multicast->base;
    return BC_OK;
}
