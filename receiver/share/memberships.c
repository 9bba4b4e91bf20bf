#include "receiver/share/memberships.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/clock.h"
#include "support/net/interface.h"

/* Of one group in one turn, so that a flood cannot starve the others. */
#define MOST_BATCHES 16

/*
 * A core leaves a silent group and joins it again, which the network would never see while another
 * stayed. So any join renews a membership that has been silent this long.
 */
#define RENEWAL_NS BC_NS_PER_S

typedef struct bc_shared_group {
    bc_memberships *owner;
    bc_membership membership;
    bc_socket socket;
    uv_poll_t poll;
    unsigned interface_index; /* that it joined on, or 0 */
    int64_t heard_ns;         /* the latest packet, or else the join */
    LIST_HEAD(, bc_subscriber) subscribers;
    LIST_ENTRY(bc_shared_group) link;
} shared_group;

bc_status bc_memberships_init(bc_memberships *memberships, uv_loop_t *loop, const char *interface,
                              bc_error *error)
{
    *memberships = (bc_memberships){.loop = loop,
                                    .interface = interface ? strdup(interface) : NULL,
                                    .batch = malloc(sizeof(bc_datagram_batch))};
    return memberships->batch && (memberships->interface || !interface) ? BC_OK
                                                                        : bc_fail_memory(error);
}

void bc_memberships_clear(bc_memberships *memberships)
{
    assert(LIST_EMPTY(&memberships->groups));
    free(memberships->interface);
    free(memberships->batch);
}

static const char *interface_name(const bc_memberships *memberships)
{
    return memberships->interface ? memberships->interface : "loopback";
}

/* ---- Reading. No core is advanced here, so the groups and their subscribers stay as they are. */

static void deliver(shared_group *group, const uint8_t *datagram, size_t size_bytes)
{
    group->owner->totals.packets++;
    group->owner->totals.packet_bytes += size_bytes;
    bc_packet packet;
    bc_packet_verdict verdict = bc_packet_parse(datagram, size_bytes, &packet);
    if (verdict == BC_PACKET_STRAY)
        return;
    for (bc_subscriber *each = LIST_FIRST(&group->subscribers); each; each = LIST_NEXT(each, link))
        if (bc_core_input_packet(each->core, group->heard_ns,
                                 verdict == BC_PACKET_VALID ? &packet : NULL))
            bc_driver_wake(each->driver);
}

static void deliver_batch(shared_group *group, const bc_datagram_batch *batch)
{
    group->heard_ns = (int64_t)uv_hrtime();
    group->owner->totals.kernel_drops += batch->dropped_packets;
    for (bc_subscriber *each = LIST_FIRST(&group->subscribers); each; each = LIST_NEXT(each, link))
        if (batch->dropped_packets > 0)
            bc_core_count_kernel_drops(each->core, batch->dropped_packets);
    for (size_t i = 0; i < batch->count; i++) {
        const bc_message *message = &batch->messages[i];
        for (size_t at = 0; at < message->size_bytes; at += message->datagram_bytes)
            deliver(group, message->bytes + at,
                    BC_MIN(message->datagram_bytes, message->size_bytes - at));
    }
}

static void fail_reading(shared_group *group, int cause)
{
    bc_error error;
    bc_error_set(&error, BC_ERR_NETWORK, "cannot receive on %s: %s", interface_name(group->owner),
                 strerror(cause));
    for (bc_subscriber *each = LIST_FIRST(&group->subscribers); each;
         each = LIST_NEXT(each, link)) {
        bc_core_fail(each->core, &error);
        bc_driver_wake(each->driver);
    }
}

static void read_group(shared_group *group)
{
    bc_datagram_batch *batch = group->owner->batch;
    for (int i = 0; i < MOST_BATCHES; i++) {
        int cause = bc_socket_read(&group->socket, batch);
        if (cause != 0)
            fail_reading(group, cause);
        if (batch->count > 0)
            deliver_batch(group, batch);
        if (batch->count < BC_BATCH_MESSAGES)
            return;
    }
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    read_group(poll->data);
}

void bc_memberships_drain(bc_memberships *memberships, int64_t now_ns)
{
    if (now_ns - memberships->drained_ns < BC_DRIVER_TICK_NS)
        return;
    for (shared_group *each = LIST_FIRST(&memberships->groups); each; each = LIST_NEXT(each, link))
        read_group(each);
    memberships->drained_ns = (int64_t)uv_hrtime();
}

/* ---- Joining and leaving. These return 0 or an errno value. --------------------------------- */

/* The interface is looked up each time, since one that is made again has a new index. */
static int renew(shared_group *group)
{
    bc_membership leave = group->membership;
    leave.join = false;
    if (group->interface_index != 0)
        (void)bc_socket_change(&group->socket, &leave, group->interface_index);
    group->interface_index = 0;
    group->heard_ns = (int64_t)uv_hrtime();

    bc_interface interface;
    if (bc_interface_find(group->owner->interface, 4, &interface, NULL) != BC_OK)
        return 0; /* the group stays silent, and so its subscribers ask again */
    int cause = bc_socket_change(&group->socket, &group->membership, interface.index);
    group->interface_index = cause == 0 ? interface.index : 0;
    return cause == ENODEV ? 0 : cause;
}

static int open_group(bc_memberships *memberships, const bc_membership *change,
                      shared_group **opened)
{
    shared_group *group = calloc(1, sizeof *group);
    if (!group)
        return ENOMEM;
    int cause = bc_socket_open(&group->socket, &change->group);
    if (cause == 0 && (cause = -uv_poll_init(memberships->loop, &group->poll, group->socket.fd)))
        bc_socket_close(&group->socket);
    if (cause != 0) {
        free(group);
        return cause;
    }
    group->owner = memberships;
    group->membership = *change;
    group->poll.data = *opened = group;
    uv_poll_start(&group->poll, UV_READABLE, on_readable);
    LIST_INSERT_HEAD(&memberships->groups, group, link);
    memberships->totals.joined++;
    memberships->totals.max_joined =
        BC_MAX(memberships->totals.max_joined, memberships->totals.joined);
    return renew(group);
}

void bc_memberships_join(bc_memberships *memberships, bc_subscriber *subscriber,
                         const bc_membership *change)
{
    assert(change->join && !subscriber->group);
    shared_group *group = LIST_FIRST(&memberships->groups);
    while (group && group->membership.object != change->object)
        group = LIST_NEXT(group, link);
    int cause = 0;
    if (!group)
        cause = open_group(memberships, change, &group);
    else if ((int64_t)uv_hrtime() - group->heard_ns > RENEWAL_NS)
        cause = renew(group);
    if (group) {
        subscriber->group = group;
        LIST_INSERT_HEAD(&group->subscribers, subscriber, link);
        bc_core_set_socket_buffer(subscriber->core, group->socket.buffer_bytes);
    }
    if (cause != 0) {
        bc_error error;
        bc_socket_explain_join(change, interface_name(memberships), cause, &error);
        bc_core_fail_join(subscriber->core, &error);
    }
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void bc_memberships_leave(bc_subscriber *subscriber)
{
    shared_group *group = subscriber->group;
    if (!group)
        return;
    subscriber->group = NULL;
    LIST_REMOVE(subscriber, link);
    if (!LIST_EMPTY(&group->subscribers))
        return;
    LIST_REMOVE(group, link);
    group->owner->totals.joined--;
    uv_close((uv_handle_t *)&group->poll, on_closed);
    bc_socket_close(&group->socket);
}
