#include "receiver/io/socket.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>
#include <unistd.h>

#include "support/error.h"

#define WANTED_BUFFER_BYTES (8 << 20)
#define LEAST_BUFFER_BYTES  (64 << 10)

/* Room for the count of drops, the size of coalesced datagrams, and the destination. */
typedef struct control {
    alignas(struct cmsghdr)
        uint8_t bytes[2 * CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(struct in6_pktinfo))];
} control;

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

/* Linux grants what it can, and other systems refuse what is too much. */
static size_t enlarge_buffer(int fd)
{
    int bytes = WANTED_BUFFER_BYTES;
    while (bytes > LEAST_BUFFER_BYTES && !set_option(fd, SOL_SOCKET, SO_RCVBUF, bytes))
        bytes /= 2;
    socklen_t length = sizeof bytes;
    return getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, &length) == 0 ? (size_t)bytes : 0;
}

/* Reception is right without any of these, so a kernel may refuse them. */
static void set_linux_options(int fd, int family)
{
#ifdef __linux__
    /* Otherwise the socket gets every group that anyone on this host has joined on its port. */
    if (family == AF_INET)
        set_option(fd, IPPROTO_IP, IP_MULTICAST_ALL, 0);
    else
        set_option(fd, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
    set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1);
    set_option(fd, IPPROTO_UDP, UDP_GRO, 1);
#else
    (void)fd, (void)family;
#endif
}

static bool bind_to_port(int fd, const struct sockaddr_storage *group)
{
    if (group->ss_family == AF_INET) {
        struct sockaddr_in any = *(const struct sockaddr_in *)group;
        any.sin_addr.s_addr = htonl(INADDR_ANY);
        return bind(fd, (const struct sockaddr *)&any, sizeof any) == 0;
    }
    struct sockaddr_in6 any = *(const struct sockaddr_in6 *)group;
    any.sin6_addr = in6addr_any;
    return set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) &&
           bind(fd, (const struct sockaddr *)&any, sizeof any) == 0;
}

int bc_socket_open(bc_socket *self, const struct sockaddr_storage *group)
{
    int fd = socket(group->ss_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_UDP);
    if (fd < 0)
        return errno;
    set_linux_options(fd, group->ss_family);
    if (!set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) || !bind_to_port(fd, group)) {
        int cause = errno;
        close(fd);
        return cause;
    }
    *self = (bc_socket){.fd = fd, .buffer_bytes = enlarge_buffer(fd)};
    return 0;
}

void bc_socket_disable_offload(const bc_socket *self)
{
#ifdef __linux__
    set_option(self->fd, IPPROTO_UDP, UDP_GRO, 0);
#else
    (void)self;
#endif
}

/* The calls of RFC 3678, section 5, which are the same for IPv4 and IPv6. */
int bc_socket_change(bc_socket *self, const bc_membership *change, unsigned interface_index)
{
    int level = change->group.ss_family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6;
    int result;
    if (change->source.ss_family == AF_UNSPEC) {
        struct group_req request = {.gr_interface = interface_index, .gr_group = change->group};
        result = setsockopt(self->fd, level, change->join ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP,
                            &request, sizeof request);
    } else {
        /* The kernel's source filter does not apply to what is sent to the host's own address. */
        if (!self->drops_unicast)
            self->drops_unicast =
                set_option(self->fd, level, level == IPPROTO_IP ? IP_PKTINFO : IPV6_RECVPKTINFO, 1);
        struct group_source_req request = {.gsr_interface = interface_index,
                                           .gsr_group = change->group,
                                           .gsr_source = change->source};
        result = setsockopt(self->fd, level,
                            change->join ? MCAST_JOIN_SOURCE_GROUP : MCAST_LEAVE_SOURCE_GROUP,
                            &request, sizeof request);
    }
    return result == 0 ? 0 : errno;
}

static const char *advice_for(int cause)
{
    switch (cause) {
    case EADDRINUSE:
        return "; another program has the port to itself";
    case EMFILE:
        return "; each lane needs a descriptor, so raise `ulimit -n` or lower the capacity";
    case ENOBUFS:
    case ENOMEM:
        return "; see the sysctls net.core.optmem_max and net.ipv4.igmp_max_memberships";
    default:
        return "";
    }
}

void bc_socket_explain_join(const bc_membership *change, const char *interface, int cause,
                            bc_error *error)
{
    char group[INET6_ADDRSTRLEN] = "?";
    char port[8] = "?";
    (void)getnameinfo((const struct sockaddr *)&change->group, sizeof change->group, group,
                      sizeof group, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    bc_error_set(error, cause == ENOMEM ? BC_ERR_MEMORY : BC_ERR_NETWORK,
                 "cannot join %s, port %s, on %s: %s%s", group, port, interface, strerror(cause),
                 advice_for(cause));
}

static int judge_failed_read(int cause)
{
    bool passes = cause == EAGAIN || cause == EINTR || cause == ENOBUFS || cause == ENOMEM;
    return passes ? 0 : cause;
}

static bool names_unicast_destination(const struct cmsghdr *item)
{
    if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;
        memcpy(&info, CMSG_DATA(item), sizeof info);
        return !IN_MULTICAST(ntohl(info.ipi_addr.s_addr));
    }
    if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;
        memcpy(&info, CMSG_DATA(item), sizeof info);
        return !IN6_IS_ADDR_MULTICAST(&info.ipi6_addr);
    }
    return false;
}

static void add_message(bc_socket *self, bc_datagram_batch *batch, struct msghdr *header,
                        size_t size_bytes)
{
    bc_message *message = &batch->messages[batch->count++];
    message->size_bytes = message->datagram_bytes = size_bytes;
    uint32_t drops = self->drops;
#ifdef __linux__
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item)) {
        uint32_t value;
        memcpy(&value, CMSG_DATA(item), sizeof value);
        if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_RXQ_OVFL)
            drops = value;
        else if (item->cmsg_level == IPPROTO_UDP && item->cmsg_type == UDP_GRO && value > 0)
            message->datagram_bytes = value;
        else if (names_unicast_destination(item))
            message->size_bytes = 0;
    }
#else
    (void)header;
#endif
    if (drops == self->drops)
        return;
    /* The kernel counts a coalesced train as one. Take the dropped ones to be like this one. */
    uint64_t packets = size_bytes ? (size_bytes - 1) / message->datagram_bytes + 1 : 1;
    batch->dropped_packets += packets * (uint32_t)(drops - self->drops);
    self->drops = drops;
}

static struct msghdr make_header(bc_message *message, struct iovec *vector, control *room)
{
    *vector = (struct iovec){message->bytes, sizeof message->bytes};
    return (struct msghdr){.msg_name = &message->source,
                           .msg_namelen = sizeof message->source,
                           .msg_iov = vector,
                           .msg_iovlen = 1,
                           .msg_control = room->bytes,
                           .msg_controllen = sizeof room->bytes};
}

static int read_singly(bc_socket *self, bc_datagram_batch *batch)
{
    while (batch->count < BC_BATCH_MESSAGES) {
        struct iovec vector;
        control room;
        struct msghdr header = make_header(&batch->messages[batch->count], &vector, &room);
        ssize_t size_bytes = recvmsg(self->fd, &header, 0);
        if (size_bytes < 0)
            return judge_failed_read(errno);
        add_message(self, batch, &header, (size_t)size_bytes);
    }
    return 0;
}

static int read_together(bc_socket *self, bc_datagram_batch *batch)
{
#ifdef __linux__
    struct mmsghdr headers[BC_BATCH_MESSAGES];
    struct iovec vectors[BC_BATCH_MESSAGES];
    control rooms[BC_BATCH_MESSAGES];
    for (size_t i = 0; i < BC_BATCH_MESSAGES; i++)
        headers[i].msg_hdr = make_header(&batch->messages[i], &vectors[i], &rooms[i]);

    int count = recvmmsg(self->fd, headers, BC_BATCH_MESSAGES, 0, NULL);
    if (count < 0)
        return judge_failed_read(errno);
    for (int i = 0; i < count; i++)
        add_message(self, batch, &headers[i].msg_hdr, headers[i].msg_len);
    return 0;
#else
    (void)self, (void)batch;
    return ENOSYS;
#endif
}

int bc_socket_read(bc_socket *self, bc_datagram_batch *batch)
{
    batch->count = 0;
    batch->dropped_packets = 0;
    if (!self->reads_singly) {
        int cause = read_together(self, batch);
        if (cause != ENOSYS)
            return cause;
        self->reads_singly = true;
    }
    return read_singly(self, batch);
}

void bc_socket_close(bc_socket *self)
{
    close(self->fd);
    self->fd = -1;
}
