#include "receiver/io/multicast.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/io/request_socket.h"
#include "receiver/io/socket.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/net/interface.h"

/* Of one lane in one turn, so that a flood cannot starve the other lanes or the reader. */
#define MOST_BATCHES 16

typedef struct lane {
    bc_multicast *owner;
    uint32_t slot;
    bc_socket socket;
    unsigned interface_index; /* that it joined on */
    uv_poll_t poll;
    bool has_poll; /* a lane may be opened on any thread, but its poll only on the loop's */
    bool is_polled;
    bool is_joined;
    bool is_busy; /* read on the tick rather than polled */
    int64_t heard_ns;
} lane;

struct bc_multicast {
    bc_io_host *host;
    char *interface_text; /* as the user gave it, or NULL */
    bc_interface interface;
    bool no_offload;

    int64_t tick_due_ns;
    lane **lanes; /* by slot; NULL for one that is not open */
    size_t lane_count;
    size_t lane_room;
    bc_datagram_batch *batch;
    bc_request_socket requests;
};

/* ---- Memberships ---------------------------------------------------------------------------- */

static void fail_join(bc_multicast *multicast, const bc_membership *change, int cause)
{
    bc_error error;
    bc_socket_explain_join(change, multicast->interface.name, cause, &error);
    bc_title_core_fail_slot(multicast->host->title, change->lane, &error);
}

static void fail_reading(const lane *self, const char *cause)
{
    bc_error error;
    bc_error_set(&error, BC_ERR_NETWORK, "cannot receive on %s: %s", self->owner->interface.name,
                 cause);
    bc_title_core_fail_slot(self->owner->host->title, self->slot, &error);
}

static int open_lane(bc_multicast *multicast, const bc_membership *change)
{
    if (!bc_array_reserve(&multicast->lanes, &multicast->lane_room, (size_t)change->lane + 1,
                          sizeof(lane *)))
        return ENOMEM;
    while (multicast->lane_count <= change->lane)
        multicast->lanes[multicast->lane_count++] = NULL;
    if (multicast->lanes[change->lane])
        return 0;

    lane *self = calloc(1, sizeof *self);
    if (!self)
        return ENOMEM;
    int cause = bc_socket_open(&self->socket, &change->group);
    if (cause != 0) {
        free(self);
        return cause;
    }
    self->owner = multicast;
    self->slot = change->lane;
    if (multicast->no_offload)
        bc_socket_disable_offload(&self->socket);
    multicast->host->title->socket_buffer_bytes = self->socket.buffer_bytes;
    multicast->lanes[change->lane] = self;

    return 0;
}

/* An interface that is removed and made again has a new index, and perhaps a new name. */
static int join_on_new_interface(bc_multicast *multicast, lane *self, const bc_membership *change)
{
    bc_interface found;
    if (bc_interface_find(multicast->interface_text, 4, &found, NULL) != BC_OK)
        return ENODEV;
    multicast->interface = found;
    return bc_socket_change(&self->socket, change, found.index);
}

/* While the interface is gone, the lane stays silent, and so the core keeps asking to join. */
static int join(bc_multicast *multicast, const bc_membership *change)
{
    int cause = open_lane(multicast, change);
    if (cause != 0)
        return cause;
    lane *self = multicast->lanes[change->lane];
    cause = bc_socket_change(&self->socket, change, multicast->interface.index);
    if (cause == ENODEV)
        cause = join_on_new_interface(multicast, self, change);
    self->is_joined = cause == 0;
    self->interface_index = multicast->interface.index;
    return cause == ENODEV ? 0 : cause;
}

/* Leaving fails only if the interface has gone, and taken the membership with it. */
static void leave(bc_multicast *multicast, const bc_membership *change)
{
    lane *self = change->lane < multicast->lane_count ? multicast->lanes[change->lane] : NULL;
    if (!self || !self->is_joined)
        return;
    (void)bc_socket_change(&self->socket, change, self->interface_index);
    self->is_joined = false;
}

static bool wants_poll(const lane *self)
{
    return self->is_joined && !self->is_busy;
}

static void send_requests(bc_multicast *multicast)
{
    bc_title_core *title = multicast->host->title;
    bc_leases *leases = &title->memberships.leases;
    for (bc_datagram datagram; bc_title_core_next_datagram(title, &datagram) == BC_OK;)
        leases->senders[leases->asked].refusal =
            bc_request_socket_send(&multicast->requests, &datagram, &multicast->interface);
}

int64_t bc_multicast_submit(bc_multicast *multicast)
{
    bc_membership change;
    while (bc_memberships_next_change(&multicast->host->title->memberships, &change) == BC_OK) {
        int cause = 0;
        if (change.join)
            cause = join(multicast, &change);
        else
            leave(multicast, &change);
        if (cause != 0)
            fail_join(multicast, &change, cause);
    }
    send_requests(multicast);
    int64_t due_ns = BC_NEVER_NS;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        const lane *self = multicast->lanes[i];
        if (self && wants_poll(self) && !self->is_polled)
            return 0;
        if (self && self->is_joined && self->is_busy)
            due_ns = multicast->tick_due_ns;
    }
    return due_ns;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* Returns whether the core wants to advance now. */
static bool feed_batch(const lane *self)
{
    const bc_io_host *host = self->owner->host;
    const bc_datagram_batch *batch = self->owner->batch;
    if (batch->dropped_packets > 0)
        bc_title_core_count_kernel_drops(host->title, self->slot, batch->dropped_packets);

    bool is_urgent = false;
    for (size_t i = 0; i < batch->count; i++) {
        const bc_message *message = &batch->messages[i];
        const bc_address source = bc_address_from_socket((const struct sockaddr *)&message->source);
        size_t offset = 0;
        do {
            size_t size_bytes = BC_MIN(message->datagram_bytes, message->size_bytes - offset);
            is_urgent |= bc_title_core_input_from(host->title, host->now_ns, &source,
                                                  message->bytes + offset, size_bytes);
            offset += size_bytes;
        } while (offset < message->size_bytes);
    }
    return is_urgent;
}

/* Whether a tick's packets fill under a quarter of the buffer, which is charged about double. */
static bool can_wait_a_tick(const lane *self)
{
    const bc_plan *plan = self->owner->host->title->plan;
    if (!plan)
        return false;
    const bc_timing *timing = &plan->timing;
    double packets = BC_READ_TICK_S / bc_timing_slot_s(timing) + timing->train_packets;
    return 4 * packets * (2.0 * timing->network.mtu) < (double)self->socket.buffer_bytes;
}

static void read_lane(lane *self)
{
    bc_multicast *multicast = self->owner;
    int64_t quiet_ns = multicast->host->now_ns - self->heard_ns;
    bool is_empty = false;
    for (int i = 0; i < MOST_BATCHES && !is_empty; i++) {
        int cause = bc_socket_read(&self->socket, multicast->batch);
        if (cause != 0)
            fail_reading(self, strerror(cause));
        if (multicast->batch->count > 0)
            self->heard_ns = multicast->host->now_ns;
        is_empty = multicast->batch->count < BC_BATCH_MESSAGES;
        if (feed_batch(self))
            multicast->host->advance(multicast->host);
    }

    /* The two thresholds differ so that a lane does not change over with every train. */
    if (!is_empty || multicast->host->now_ns - self->heard_ns > 2 * BC_DRIVER_TICK_NS)
        self->is_busy = false;
    else if (!self->is_busy && quiet_ns < BC_DRIVER_TICK_NS)
        self->is_busy = can_wait_a_tick(self);
}

void bc_multicast_poll(bc_multicast *multicast, bool is_late)
{
    if (!is_late && multicast->host->now_ns < multicast->tick_due_ns - BC_DRIVER_TICK_NS / 2)
        return;
    multicast->tick_due_ns = multicast->host->now_ns + BC_DRIVER_TICK_NS;
    for (size_t i = 0; i < multicast->lane_count; i++) {
        lane *self = multicast->lanes[i];
        if (self && self->is_joined && (self->is_busy || is_late))
            read_lane(self);
    }
}

/* ---- The loop ------------------------------------------------------------------------------- */

/* An unconnected UDP socket has no errors pending, so there is only ever something to read. */
static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    lane *self = poll->data;
    bc_io_host *host = self->owner->host;
    host->begin_turn(host);
    read_lane(self);
    host->end_turn(host);
}

static int update_poll(lane *self)
{
    if (wants_poll(self) == self->is_polled)
        return 0;
    self->is_polled = wants_poll(self);
    if (!self->is_polled)
        return self->has_poll ? uv_poll_stop(&self->poll) : 0;
    if (!self->has_poll) {
        int result = uv_poll_init(self->owner->host->loop, &self->poll, self->socket.fd);
        if (result != 0)
            return result;
        self->poll.data = self;
        self->has_poll = true;
    }
    return uv_poll_start(&self->poll, UV_READABLE, on_readable);
}

static void free_lane(uv_handle_t *handle)
{
    free(handle->data);
}

static void close_lane(lane **place)
{
    lane *self = *place;
    *place = NULL;
    if (self->has_poll)
        uv_close((uv_handle_t *)&self->poll, free_lane);
    bc_socket_close(&self->socket);
    if (!self->has_poll)
        free(self);
}

/* A title that nobody listens to keeps no descriptors. */
void bc_multicast_arm(bc_multicast *multicast)
{
    for (size_t i = 0; i < multicast->lane_count; i++) {
        lane *self = multicast->lanes[i];
        int result = self ? update_poll(self) : 0;
        if (result != 0)
            fail_reading(self, uv_strerror(result));
        if (self && !self->is_joined && multicast->host->title->memberships.channels == 0)
            close_lane(&multicast->lanes[i]);
    }
    if (multicast->host->title->memberships.channels == 0)
        bc_request_socket_close(&multicast->requests);
}

/* ---- Opening and closing -------------------------------------------------------------------- */

void bc_multicast_close(bc_multicast *multicast)
{
    if (!multicast)
        return;
    for (size_t i = 0; i < multicast->lane_count; i++)
        if (multicast->lanes[i])
            close_lane(&multicast->lanes[i]);
    bc_request_socket_close(&multicast->requests);
    free(multicast->lanes);
    free(multicast->batch);
    free(multicast->interface_text);
    free(multicast);
}

bc_status bc_multicast_open(bc_io_host *host, const bc_settings *settings, bc_multicast **multicast,
                            bc_error *error)
{
    const char *interface = settings->interface;
    bc_multicast *self = *multicast = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (bc_multicast){.host = host,
                           .interface_text = interface ? strdup(interface) : NULL,
                           .no_offload = settings->no_offload,
                           .batch = malloc(sizeof(bc_datagram_batch))};
    if (!self->batch || (interface && !self->interface_text))
        return bc_fail_memory(error);
    /* Joins go by the index, so the IP version does not matter. */
    return bc_interface_find(interface, 4, &self->interface, error);
}
