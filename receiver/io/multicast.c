#include "receiver/io/multicast.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/io/request_socket.h"
#include "receiver/io/socket.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/net/interface.h"

/* Of one socket in one turn, so that a flood cannot starve the others or the reader. */
#define MOST_BATCHES 16

#define BUSY_SILENCE_NS (100 * BC_NS_PER_MS) /* after which the tick stops */

/* What groups bring to a socket. */
typedef struct traffic {
    double lanes;
    double trains_per_s;
    double tick_packets; /* the most that come in one tick */
} traffic;

/* A socket, and the groups that are joined on it: at most one lane of them. */
typedef struct group_socket {
    bc_multicast *owner;
    bc_socket socket;
    uint32_t groups;
    uint32_t most_groups; /* that the kernel lets it hold, once it has refused one */
    traffic traffic;
    uv_poll_t poll;
    bool has_poll; /* it may be opened on any thread, but its poll only on the loop's */
    bool is_polled;
    bool is_flooded; /* its latest turn did not empty it */
} group_socket;

typedef struct joined_group {
    group_socket *holder; /* NULL while the slot is not joined */
    unsigned interface_index;
    traffic traffic;
} joined_group;

struct bc_multicast {
    bc_io_host *host;
    char *interface_text; /* as the user gave it, or NULL */
    bc_interface interface;
    bool no_offload;

    int64_t tick_due_ns;
    int64_t heard_ns;
    bool is_busy; /* trains come faster than ticks */
    group_socket **sockets;
    size_t socket_count;
    size_t socket_room;
    struct pollfd *ticked; /* for each socket */
    size_t ticked_room;
    joined_group *groups; /* by slot */
    size_t group_count;
    size_t group_room;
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

static void fail_reading(const group_socket *self, const char *cause)
{
    bc_error error;
    bc_error_set(&error, BC_ERR_NETWORK, "cannot receive on %s: %s", self->owner->interface.name,
                 cause);
    for (uint32_t slot = 0; slot < self->owner->group_count; slot++)
        if (self->owner->groups[slot].holder == self)
            bc_title_core_fail_slot(self->owner->host->title, slot, &error);
}

/* The announcement has a socket to itself, which is read at once. */
static traffic traffic_of(const bc_multicast *multicast, uint32_t object)
{
    if (object == BC_OBJECT_ANNOUNCEMENT)
        return (traffic){.lanes = 1, .tick_packets = INFINITY};
    const bc_plan *plan = multicast->host->title->plan;
    const bc_timing *timing = bc_plan_timing(plan, object - 1);
    double packets_per_s = 1 / bc_timing_slot_s(timing);
    return (traffic){bc_plan_lane_share(plan, object - 1), packets_per_s / timing->train_packets,
                     BC_READ_TICK_S * packets_per_s + timing->train_packets};
}

static void count_group(group_socket *self, const traffic *group, int sign)
{
    self->groups += (uint32_t)sign;
    self->traffic.lanes += sign * group->lanes;
    self->traffic.trains_per_s += sign * group->trains_per_s;
    self->traffic.tick_packets += sign * group->tick_packets;
    if (self->groups == 0)
        self->traffic = (traffic){0};
}

/* Takes the first socket with room for a group, or else opens one. */
static int find_socket(bc_multicast *multicast, const bc_membership *change, const traffic *group,
                       group_socket **found)
{
    for (size_t i = 0; i < multicast->socket_count; i++) {
        group_socket *self = *found = multicast->sockets[i];
        if (self->groups == 0 ||
            (self->groups < self->most_groups && self->traffic.lanes + group->lanes <= 1))
            return 0;
    }
    size_t count = multicast->socket_count + 1;
    if (!bc_array_reserve(&multicast->sockets, &multicast->socket_room, count,
                          sizeof(group_socket *)) ||
        !bc_array_reserve(&multicast->ticked, &multicast->ticked_room, count,
                          sizeof(struct pollfd)))
        return ENOMEM;
    group_socket *self = malloc(sizeof *self);
    if (!self)
        return ENOMEM;
    *self = (group_socket){multicast, .most_groups = UINT32_MAX};
    int cause = bc_socket_open(&self->socket, &change->group);
    if (cause != 0) {
        free(self);
        return cause;
    }
    if (multicast->no_offload)
        bc_socket_disable_offload(&self->socket);
    multicast->host->title->socket_buffer_bytes = self->socket.buffer_bytes;
    *found = multicast->sockets[multicast->socket_count++] = self;
    return 0;
}

/* An interface that is removed and made again has a new index, and perhaps a new name. */
static int join_on_new_interface(bc_multicast *multicast, group_socket *self,
                                 const bc_membership *change)
{
    bc_interface found;
    if (bc_interface_find(multicast->interface_text, 4, &found, NULL) != BC_OK)
        return ENODEV;
    multicast->interface = found;
    return bc_socket_change(&self->socket, change, found.index);
}

/* Linux allows a socket 20 IPv4 groups, and as many of either kind as optmem_max holds. */
static int join_on_any_socket(bc_multicast *multicast, const bc_membership *change,
                              joined_group *group)
{
    for (;;) {
        group_socket *self;
        int cause = find_socket(multicast, change, &group->traffic, &self);
        if (cause != 0)
            return cause;
        cause = bc_socket_change(&self->socket, change, multicast->interface.index);
        if (cause == ENODEV)
            cause = join_on_new_interface(multicast, self, change);
        group->holder = cause == 0 ? self : NULL;
        if ((cause != ENOBUFS && cause != ENOMEM) || self->groups == 0)
            return cause;
        self->most_groups = self->groups;
    }
}

/* While the interface is gone, the slot stays silent, and so the core keeps asking to join. */
static int join(bc_multicast *multicast, const bc_membership *change)
{
    if (!bc_array_reserve(&multicast->groups, &multicast->group_room, (size_t)change->lane + 1,
                          sizeof(joined_group)))
        return ENOMEM;
    while (multicast->group_count <= change->lane)
        multicast->groups[multicast->group_count++].holder = NULL;
    joined_group *group = &multicast->groups[change->lane];
    group->traffic = traffic_of(multicast, change->object);
    int cause = join_on_any_socket(multicast, change, group);
    group->interface_index = multicast->interface.index;
    if (group->holder)
        count_group(group->holder, &group->traffic, 1);
    return cause == ENODEV ? 0 : cause;
}

/* Leaving fails only if the interface has gone, and taken the membership with it. */
static void leave(bc_multicast *multicast, const bc_membership *change)
{
    joined_group *group =
        change->lane < multicast->group_count ? &multicast->groups[change->lane] : NULL;
    if (!group || !group->holder)
        return;
    (void)bc_socket_change(&group->holder->socket, change, group->interface_index);
    count_group(group->holder, &group->traffic, -1);
    group->holder = NULL;
}

/* A tick's packets must fill under a quarter of the buffer, which is charged about double. */
static bool is_ticked(const group_socket *self)
{
    if (self->groups == 0 || !self->owner->is_busy || self->is_flooded)
        return false;
    double packet_bytes = 2.0 * self->owner->host->title->plan->timing.network.mtu;
    return 4 * self->traffic.tick_packets * packet_bytes < (double)self->socket.buffer_bytes;
}

static bool wants_poll(const group_socket *self)
{
    return self->groups > 0 && !is_ticked(self);
}

static void send_requests(bc_multicast *multicast)
{
    bc_title_core *title = multicast->host->title;
    for (bc_datagram datagram; bc_title_core_next_datagram(title, &datagram) == BC_OK;)
        bc_title_core_note_sent(
            title, bc_request_socket_send(&multicast->requests, &datagram, &multicast->interface));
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
    for (size_t i = 0; i < multicast->socket_count; i++) {
        const group_socket *self = multicast->sockets[i];
        if (wants_poll(self) && !self->is_polled)
            return 0;
        if (is_ticked(self))
            due_ns = multicast->tick_due_ns;
    }
    return due_ns;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* The kernel does not say whose packets they were, so any one of the socket's groups answers. */
static void count_drops(const group_socket *self, uint64_t packets)
{
    uint32_t slot = 0;
    while (slot < self->owner->group_count && self->owner->groups[slot].holder != self)
        slot++;
    if (slot < self->owner->group_count)
        bc_title_core_count_kernel_drops(self->owner->host->title, slot, packets);
}

/* Returns whether the core wants to advance now. */
static bool feed_batch(const group_socket *self)
{
    const bc_io_host *host = self->owner->host;
    const bc_datagram_batch *batch = self->owner->batch;
    if (batch->dropped_packets > 0)
        count_drops(self, batch->dropped_packets);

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

static void read_socket(group_socket *self)
{
    bc_multicast *multicast = self->owner;
    self->is_flooded = true;
    for (int i = 0; i < MOST_BATCHES && self->is_flooded; i++) {
        int cause = bc_socket_read(&self->socket, multicast->batch);
        if (cause != 0)
            fail_reading(self, strerror(cause));
        if (multicast->batch->count > 0)
            multicast->heard_ns = multicast->host->now_ns;
        self->is_flooded = multicast->batch->count == BC_BATCH_MESSAGES;
        if (feed_batch(self))
            multicast->host->advance(multicast->host);
    }
}

void bc_multicast_poll(bc_multicast *multicast, bool is_late)
{
    if (!is_late && multicast->host->now_ns < multicast->tick_due_ns - BC_DRIVER_TICK_NS / 2)
        return;
    multicast->tick_due_ns = multicast->host->now_ns + BC_DRIVER_TICK_NS;
    size_t count = multicast->socket_count, wanted = 0;
    double trains_per_s = 0;
    for (size_t i = 0; i < count; i++) {
        const group_socket *self = multicast->sockets[i];
        bool is_wanted = is_late ? self->groups > 0 : is_ticked(self);
        multicast->ticked[i] = (struct pollfd){is_wanted ? self->socket.fd : -1, POLLIN, 0};
        wanted += is_wanted;
        trains_per_s += self->traffic.trains_per_s;
    }
    bool reads_all = wanted < 2 || poll(multicast->ticked, count, 0) < 0;
    for (size_t i = 0; i < count; i++)
        if (multicast->ticked[i].fd >= 0 && (reads_all || multicast->ticked[i].revents))
            read_socket(multicast->sockets[i]);
    multicast->is_busy = trains_per_s * BC_READ_TICK_S > 1 &&
                         multicast->host->now_ns - multicast->heard_ns < BUSY_SILENCE_NS;
}

/* ---- The loop ------------------------------------------------------------------------------- */

/* An unconnected UDP socket has no errors pending, so there is only ever something to read. */
static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    group_socket *self = poll->data;
    bc_io_host *host = self->owner->host;
    host->begin_turn(host);
    read_socket(self);
    host->end_turn(host);
}

static int update_poll(group_socket *self)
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

static void free_socket(uv_handle_t *handle)
{
    free(handle->data);
}

static void close_socket(group_socket *self)
{
    if (self->has_poll)
        uv_close((uv_handle_t *)&self->poll, free_socket);
    bc_socket_close(&self->socket);
    if (!self->has_poll)
        free(self);
}

/* A title that nobody listens to keeps no descriptors. */
void bc_multicast_arm(bc_multicast *multicast)
{
    bool is_idle = multicast->host->title->memberships.channels == 0;
    size_t kept = 0;
    for (size_t i = 0; i < multicast->socket_count; i++) {
        group_socket *self = multicast->sockets[i];
        int result = update_poll(self);
        if (result != 0)
            fail_reading(self, uv_strerror(result));
        if (is_idle && self->groups == 0)
            close_socket(self);
        else
            multicast->sockets[kept++] = self;
    }
    multicast->socket_count = kept;
    if (is_idle)
        bc_request_socket_close(&multicast->requests);
}

/* ---- Opening and closing -------------------------------------------------------------------- */

void bc_multicast_close(bc_multicast *multicast)
{
    if (!multicast)
        return;
    for (size_t i = 0; i < multicast->socket_count; i++)
        close_socket(multicast->sockets[i]);
    bc_request_socket_close(&multicast->requests);
    free(multicast->sockets);
    free(multicast->ticked);
    free(multicast->groups);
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
