#include "sender/io/send_queue.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "sender/io/mapped_media.h"
#include "sender/io/socket.h"
#include "support/array.h"
#include "support/clock.h"

/*
 * A shaper may cut up an offloaded train, drop part of it and report success. So now and then one
 * train goes as single packets, and once any is dropped they all do for a while.
 */
#define PROBE_PERIOD_NS (100 * BC_NS_PER_MS)
#define SINGLY_FOR_NS   (5 * BC_NS_PER_S)

enum {
    QUEUE_PACKETS = 128, /* few enough to stay in the processor's cache */
    MOST_TRIES = 4,
};

typedef struct destination {
    struct sockaddr_storage address;
    socklen_t length;
} destination;

struct bc_send_queue {
    const bc_package *package;
    bc_mapped_media media;
    bc_send_queue_settings settings;
    bc_send_queue_counts counts;
    int fd;
    size_t packet_bytes;
    destination *destinations; /* for each object */
    int64_t probe_due_ns;
    int64_t singly_until_ns;

    /* Packets from `sent` up to `queued` are waiting. */
    uint32_t sent;
    uint32_t queued;
    uint32_t single_end; /* those before it are not offloaded */
    uint8_t *datagrams;
    size_t sizes_bytes[QUEUE_PACKETS];
    uint32_t objects[QUEUE_PACKETS];

    struct mmsghdr messages[QUEUE_PACKETS];
    struct iovec buffers[QUEUE_PACKETS];
    uint32_t message_packets[QUEUE_PACKETS];
    alignas(struct cmsghdr) uint8_t segmentation[CMSG_SPACE(sizeof(uint16_t))];
};

bc_status bc_send_queue_move(bc_send_queue *queue, const bc_interface *interface, bc_error *error)
{
    int fd;
    BC_TRY(bc_multicast_socket_open(queue->package->plan->group.version, interface,
                                    queue->settings.ttl, queue->settings.dscp, &fd, error));
    bc_multicast_socket_report_errors(fd, queue->package->plan->group.version);
    if (queue->fd >= 0)
        close(queue->fd);
    queue->fd = fd;
    return BC_OK;
}

static void prepare_offload(bc_send_queue *queue)
{
    /* A kernel that lacks it would ignore the control message, and send a train as one datagram. */
    int off = 0;
    if (setsockopt(queue->fd, SOL_UDP, UDP_SEGMENT, &off, sizeof off) != 0) {
        queue->counts.method = BC_SEND_BATCH;
        queue->counts.method_refusal = errno;
        return;
    }
    uint16_t segment_bytes = (uint16_t)queue->packet_bytes;
    struct cmsghdr header = {.cmsg_len = CMSG_LEN(sizeof segment_bytes),
                             .cmsg_level = SOL_UDP,
                             .cmsg_type = UDP_SEGMENT};
    memcpy(queue->segmentation, &header, sizeof header);
    memcpy(queue->segmentation + CMSG_LEN(0), &segment_bytes, sizeof segment_bytes);
}

static bc_status set_up(bc_send_queue *queue, const bc_interface *interface, bc_error *error)
{
    const bc_plan *plan = queue->package->plan;
    queue->datagrams = bc_array_new(QUEUE_PACKETS, queue->packet_bytes);
    queue->destinations = bc_array_new(plan->segment_count + 1, sizeof(destination));
    if (!queue->datagrams || !queue->destinations)
        return bc_fail_memory(error);
    for (uint32_t object = 0; object <= plan->segment_count; object++) {
        bc_address group = bc_address_add(&plan->group, object);
        destination *to = &queue->destinations[object];
        to->length = bc_address_to_socket(&group, plan->port, &to->address);
    }
    BC_TRY(bc_send_queue_move(queue, interface, error));
    if (queue->counts.method == BC_SEND_OFFLOAD)
        prepare_offload(queue);
    return BC_OK;
}

bc_status bc_send_queue_open(const bc_package *package, const bc_interface *interface,
                             const bc_send_queue_settings *settings, bc_send_queue **queue,
                             bc_error *error)
{
    *queue = malloc(sizeof **queue);
    if (!*queue)
        return bc_fail_memory(error);
    **queue = (bc_send_queue){
        .package = package,
        .media = bc_mapped_media_make(package),
        .settings = *settings,
        .counts = {.method = settings->method},
        .fd = -1,
        .packet_bytes = bc_package_packet_bytes(package),
    };
    bc_status status = set_up(*queue, interface, error);
    if (status != BC_OK) {
        bc_send_queue_close(*queue);
        *queue = NULL;
    }
    return status;
}

void bc_send_queue_close(bc_send_queue *queue)
{
    if (!queue)
        return;
    if (queue->fd >= 0)
        close(queue->fd);
    bc_mapped_media_release(&queue->media);
    free(queue->datagrams);
    free(queue->destinations);
    free(queue);
}

bool bc_send_queue_has_room(const bc_send_queue *queue)
{
    return queue->queued + queue->package->plan->timing.train_packets <= QUEUE_PACKETS;
}

static uint8_t *datagram_at(const bc_send_queue *queue, uint32_t place)
{
    return queue->datagrams + place * queue->packet_bytes;
}

bc_status bc_send_queue_add(bc_send_queue *queue, const bc_train *train, bc_error *error)
{
    BC_TRY(bc_mapped_media_read_train(&queue->media, train, datagram_at(queue, queue->queued),
                                      &queue->sizes_bytes[queue->queued], error));
    bc_package_read_ahead(queue->package, train);
    for (uint32_t i = 0; i < train->packets; i++)
        queue->objects[queue->queued++] = train->object;
    return BC_OK;
}

void bc_send_queue_release_media(bc_send_queue *queue)
{
    bc_mapped_media_release(&queue->media);
}

void bc_send_queue_add_beacon(bc_send_queue *queue, const bc_beacon *beacon)
{
    uint32_t session = bc_packet_session(queue->package->plan->digest), place = queue->queued++;
    queue->sizes_bytes[place] = bc_beacon_write(beacon, session, datagram_at(queue, place));
    queue->objects[place] = BC_OBJECT_ANNOUNCEMENT;
}

/* How many packets from `first` can be one buffer: a train's, where all but the last are full. */
static uint32_t run_length(const bc_send_queue *queue, uint32_t first)
{
    uint32_t end = BC_MIN(queue->queued, first + queue->package->plan->timing.train_packets);
    uint32_t next = first + 1;
    while (next < end && queue->objects[next] == queue->objects[first] &&
           queue->sizes_bytes[next - 1] == queue->packet_bytes)
        next++;
    return next - first;
}

/* This and the next return how many packets left, or 0 with errno set. */
static uint32_t send_batch(bc_send_queue *queue, bool offload)
{
    unsigned count = 0;
    for (uint32_t first = queue->sent; first < queue->queued; count++) {
        uint32_t packets = offload && first >= queue->single_end ? run_length(queue, first) : 1;
        destination *to = &queue->destinations[queue->objects[first]];
        queue->buffers[count] =
            (struct iovec){datagram_at(queue, first), (packets - 1) * queue->packet_bytes +
                                                          queue->sizes_bytes[first + packets - 1]};
        queue->messages[count].msg_hdr = (struct msghdr){
            .msg_name = &to->address,
            .msg_namelen = to->length,
            .msg_iov = &queue->buffers[count],
            .msg_iovlen = 1,
            .msg_control = packets > 1 ? queue->segmentation : NULL,
            .msg_controllen = packets > 1 ? sizeof queue->segmentation : 0,
        };
        queue->message_packets[count] = packets;
        first += packets;
    }
    int accepted = sendmmsg(queue->fd, queue->messages, count, 0);
    uint32_t packets = 0;
    for (int i = 0; i < accepted; i++)
        packets += queue->message_packets[i];
    return packets;
}

static uint32_t send_one(const bc_send_queue *queue)
{
    const destination *to = &queue->destinations[queue->objects[queue->sent]];
    return sendto(queue->fd, datagram_at(queue, queue->sent), queue->sizes_bytes[queue->sent], 0,
                  (const struct sockaddr *)&to->address, to->length) >= 0;
}

/* A router's complaint about an earlier packet fails one send, which is then tried again. */
static uint32_t send_by(bc_send_queue *queue, bc_send_method method)
{
    for (int tries = 1;; tries++) {
        uint32_t packets = method == BC_SEND_PORTABLE
                               ? send_one(queue)
                               : send_batch(queue, method == BC_SEND_OFFLOAD);
        int cause = errno;
        if (packets > 0 || tries == MOST_TRIES ||
            !bc_multicast_socket_take_errors(queue->fd, &queue->counts.path_mtu)) {
            errno = cause;
            return packets;
        }
    }
}

static bool is_method_refused(bc_send_method method, int cause)
{
    if (method == BC_SEND_OFFLOAD && (cause == EIO || cause == EINVAL || cause == EMSGSIZE))
        return true;
    return method != BC_SEND_PORTABLE && cause == ENOSYS;
}

/* A dead link can give the same errors, so a method is given up only once a plainer one works. */
static uint32_t send_some(bc_send_queue *queue)
{
    int method_refusal = queue->counts.method_refusal;
    for (bc_send_method method = queue->counts.method;; method++) {
        uint32_t packets = send_by(queue, method);
        if (packets > 0) {
            queue->counts.method = method;
            queue->counts.method_refusal = method_refusal;
        }
        if (packets > 0 || !is_method_refused(method, errno))
            return packets;
        method_refusal = errno;
    }
}

static void choose_single_packets(bc_send_queue *queue, int64_t now_ns)
{
    queue->single_end = now_ns < queue->singly_until_ns ? queue->queued : 0;
    if (queue->single_end == 0 && now_ns >= queue->probe_due_ns) {
        queue->single_end = queue->sent + run_length(queue, queue->sent);
        queue->probe_due_ns = now_ns + PROBE_PERIOD_NS;
    }
}

bool bc_send_queue_flush(bc_send_queue *queue, int64_t now_ns)
{
    choose_single_packets(queue, now_ns);
    bc_send_queue_counts *counts = &queue->counts;
    size_t header_bytes = bc_ip_udp_header_bytes(queue->package->plan->group.version);
    while (queue->sent < queue->queued) {
        uint32_t packets = send_some(queue);
        if (packets == 0 && (errno == EAGAIN || errno == EINTR))
            return false;
        if (packets == 0) {
            uint32_t dropped = run_length(queue, queue->sent);
            counts->refusal = errno;
            if (errno == ENOBUFS)
                queue->singly_until_ns = now_ns + SINGLY_FOR_NS;
            counts->refused_packets += dropped;
            queue->sent += dropped;
        }
        counts->packets += packets;
        for (; packets > 0; packets--)
            counts->wire_bytes += header_bytes + queue->sizes_bytes[queue->sent++];
    }
    queue->sent = queue->queued = 0;
    return true;
}

const bc_send_queue_counts *bc_send_queue_count(const bc_send_queue *queue)
{
    return &queue->counts;
}
