#include "sender/io/outlet.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "sender/io/socket.h"
#include "support/array.h"

enum {
    QUEUE_PACKETS = 128, /* few enough to stay in the processor's cache */
    IPV4_UDP_HEADER_BYTES = 28,
    IPV6_UDP_HEADER_BYTES = 48,
};

typedef struct destination {
    struct sockaddr_storage address;
    socklen_t length;
} destination;

struct bc_outlet {
    const bc_package *package;
    bc_outlet_settings settings;
    bc_outlet_counts counts;
    int fd;
    size_t packet_bytes;
    destination *destinations; /* for each object */

    /* Packets from `sent` up to `queued` are waiting. */
    uint32_t sent;
    uint32_t queued;
    uint8_t *datagrams;
    size_t sizes_bytes[QUEUE_PACKETS];
    uint32_t objects[QUEUE_PACKETS];

    struct mmsghdr messages[QUEUE_PACKETS];
    struct iovec buffers[QUEUE_PACKETS];
    uint32_t message_packets[QUEUE_PACKETS];
    alignas(struct cmsghdr) uint8_t segmentation[CMSG_SPACE(sizeof(uint16_t))];
};

bc_status bc_outlet_move(bc_outlet *outlet, const bc_interface *interface, bc_error *error)
{
    int fd;
    BC_TRY(bc_multicast_socket_open(outlet->package->plan->group.version, interface,
                                    outlet->settings.ttl, outlet->settings.dscp, &fd, error));
    if (outlet->fd >= 0)
        close(outlet->fd);
    outlet->fd = fd;
    return BC_OK;
}

static void prepare_offload(bc_outlet *outlet)
{
    /* A kernel that lacks it would ignore the control message, and send a train as one datagram. */
    int off = 0;
    if (setsockopt(outlet->fd, SOL_UDP, UDP_SEGMENT, &off, sizeof off) != 0) {
        outlet->counts.route = BC_ROUTE_BATCH;
        outlet->counts.route_refusal = errno;
        return;
    }
    uint16_t segment_bytes = (uint16_t)outlet->packet_bytes;
    struct cmsghdr header = {.cmsg_len = CMSG_LEN(sizeof segment_bytes),
                             .cmsg_level = SOL_UDP,
                             .cmsg_type = UDP_SEGMENT};
    memcpy(outlet->segmentation, &header, sizeof header);
    memcpy(outlet->segmentation + CMSG_LEN(0), &segment_bytes, sizeof segment_bytes);
}

static bc_status set_up(bc_outlet *outlet, const bc_interface *interface, bc_error *error)
{
    const bc_plan *plan = outlet->package->plan;
    outlet->datagrams = bc_array_new(QUEUE_PACKETS, outlet->packet_bytes);
    outlet->destinations = bc_array_new(plan->segment_count + 1, sizeof(destination));
    if (!outlet->datagrams || !outlet->destinations)
        return bc_fail_memory(error);
    for (uint32_t object = 0; object <= plan->segment_count; object++) {
        bc_address group = bc_address_add(&plan->group, object);
        destination *to = &outlet->destinations[object];
        to->length = bc_address_to_socket(&group, plan->port, &to->address);
    }
    BC_TRY(bc_outlet_move(outlet, interface, error));
    if (outlet->counts.route == BC_ROUTE_OFFLOAD)
        prepare_offload(outlet);
    return BC_OK;
}

bc_status bc_outlet_open(const bc_package *package, const bc_interface *interface,
                         const bc_outlet_settings *settings, bc_outlet **outlet, bc_error *error)
{
    *outlet = malloc(sizeof **outlet);
    if (!*outlet)
        return bc_fail_memory(error);
    **outlet = (bc_outlet){
        .package = package,
        .settings = *settings,
        .counts = {.route = settings->route},
        .fd = -1,
        .packet_bytes = bc_package_packet_bytes(package),
    };
    bc_status status = set_up(*outlet, interface, error);
    if (status != BC_OK) {
        bc_outlet_close(*outlet);
        *outlet = NULL;
    }
    return status;
}

void bc_outlet_close(bc_outlet *outlet)
{
    if (!outlet)
        return;
    if (outlet->fd >= 0)
        close(outlet->fd);
    free(outlet->datagrams);
    free(outlet->destinations);
    free(outlet);
}

bool bc_outlet_has_room(const bc_outlet *outlet)
{
    return outlet->queued + outlet->package->plan->timing.train_packets <= QUEUE_PACKETS;
}

static uint8_t *datagram_at(const bc_outlet *outlet, uint32_t place)
{
    return outlet->datagrams + place * outlet->packet_bytes;
}

bc_status bc_outlet_queue(bc_outlet *outlet, const bc_train *train, bc_error *error)
{
    BC_TRY(bc_package_read_train(outlet->package, train, datagram_at(outlet, outlet->queued),
                                 &outlet->sizes_bytes[outlet->queued], error));
    bc_package_read_ahead(outlet->package, train);
    for (uint32_t i = 0; i < train->packets; i++)
        outlet->objects[outlet->queued++] = train->object;
    return BC_OK;
}

/* How many packets from `first` can be one buffer: a train's, where all but the last are full. */
static uint32_t run_length(const bc_outlet *outlet, uint32_t first)
{
    uint32_t end = BC_MIN(outlet->queued, first + outlet->package->plan->timing.train_packets);
    uint32_t next = first + 1;
    while (next < end && outlet->objects[next] == outlet->objects[first] &&
           outlet->sizes_bytes[next - 1] == outlet->packet_bytes)
        next++;
    return next - first;
}

/* This and the next return how many packets left, or 0 with errno set. */
static uint32_t send_batch(bc_outlet *outlet, bool offload)
{
    unsigned count = 0;
    for (uint32_t first = outlet->sent; first < outlet->queued; count++) {
        uint32_t packets = offload ? run_length(outlet, first) : 1;
        destination *to = &outlet->destinations[outlet->objects[first]];
        outlet->buffers[count] = (struct iovec){datagram_at(outlet, first),
                                                (packets - 1) * outlet->packet_bytes +
                                                    outlet->sizes_bytes[first + packets - 1]};
        outlet->messages[count].msg_hdr = (struct msghdr){
            .msg_name = &to->address,
            .msg_namelen = to->length,
            .msg_iov = &outlet->buffers[count],
            .msg_iovlen = 1,
            .msg_control = packets > 1 ? outlet->segmentation : NULL,
            .msg_controllen = packets > 1 ? sizeof outlet->segmentation : 0,
        };
        outlet->message_packets[count] = packets;
        first += packets;
    }
    int accepted = sendmmsg(outlet->fd, outlet->messages, count, 0);
    uint32_t packets = 0;
    for (int i = 0; i < accepted; i++)
        packets += outlet->message_packets[i];
    return packets;
}

static uint32_t send_one(const bc_outlet *outlet)
{
    const destination *to = &outlet->destinations[outlet->objects[outlet->sent]];
    return sendto(outlet->fd, datagram_at(outlet, outlet->sent), outlet->sizes_bytes[outlet->sent],
                  0, (const struct sockaddr *)&to->address, to->length) >= 0;
}

static bool may_blame_route(bc_route route, int cause)
{
    if (route == BC_ROUTE_OFFLOAD && (cause == EIO || cause == EINVAL || cause == EMSGSIZE))
        return true;
    return route != BC_ROUTE_PORTABLE && cause == ENOSYS;
}

/* A dead link can give the same errors, so a route is given up only once a plainer one works. */
static uint32_t send_some(bc_outlet *outlet)
{
    int route_refusal = outlet->counts.route_refusal;
    for (bc_route route = outlet->counts.route;; route++) {
        uint32_t packets = route == BC_ROUTE_PORTABLE
                               ? send_one(outlet)
                               : send_batch(outlet, route == BC_ROUTE_OFFLOAD);
        if (packets > 0) {
            outlet->counts.route = route;
            outlet->counts.route_refusal = route_refusal;
        }
        if (packets > 0 || !may_blame_route(route, errno))
            return packets;
        route_refusal = errno;
    }
}

bool bc_outlet_flush(bc_outlet *outlet)
{
    bc_outlet_counts *counts = &outlet->counts;
    size_t header_bytes =
        outlet->package->plan->group.version == 6 ? IPV6_UDP_HEADER_BYTES : IPV4_UDP_HEADER_BYTES;
    while (outlet->sent < outlet->queued) {
        uint32_t packets = send_some(outlet);
        if (packets == 0 && (errno == EAGAIN || errno == EINTR))
            return false;
        if (packets == 0) {
            uint32_t dropped = run_length(outlet, outlet->sent);
            counts->refusal = errno;
            counts->refused_packets += dropped;
            outlet->sent += dropped;
        }
        counts->packets += packets;
        for (; packets > 0; packets--)
            counts->wire_bytes += header_bytes + outlet->sizes_bytes[outlet->sent++];
    }
    outlet->sent = outlet->queued = 0;
    return true;
}

const bc_outlet_counts *bc_outlet_count(const bc_outlet *outlet)
{
    return &outlet->counts;
}
