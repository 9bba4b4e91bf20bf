#include "sim-net/probe/tap.h"

#include <linux/if_ether.h>
#include <netinet/icmp6.h>
#include <netinet/igmp.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUFFER_BYTES  (4 << 20)
#define HEADERS_BYTES 80 /* an IP header with its options, and the first byte after it */

bc_tap bc_tap_open(const bc_interface *interface, const bc_address *group)
{
    bc_tap tap = {socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), interface,
                  *group, 0, 0};
    const struct sockaddr_ll place = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(group->version == 6 ? ETH_P_IPV6 : ETH_P_IP),
        .sll_ifindex = (int)interface->index,
    };
    /* This opens the card's filter for as long as the socket lasts, and sends no report. */
    const struct packet_mreq all = {.mr_ifindex = place.sll_ifindex, .mr_type = PACKET_MR_ALLMULTI};
    const int buffer_bytes = BUFFER_BYTES;
    if (tap.fd >= 0 &&
        (bind(tap.fd, (const struct sockaddr *)&place, sizeof place) != 0 ||
         setsockopt(tap.fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all, sizeof all) != 0 ||
         setsockopt(tap.fd, SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes) != 0))
        bc_tap_close(&tap);
    return tap;
}

/* The offsets are those of RFC 791 and RFC 8200. An MLD query follows a hop-by-hop header. */
static void count_packet(bc_tap *tap, const uint8_t ip[HEADERS_BYTES])
{
    if (tap->group.version == 4) {
        size_t header_bytes = (size_t)(ip[0] & 15) * 4;
        tap->packets += ip[9] == IPPROTO_UDP && memcmp(ip + 16, tap->group.bytes, 4) == 0;
        tap->queries += ip[9] == IPPROTO_IGMP && ip[header_bytes] == IGMP_MEMBERSHIP_QUERY;
    } else {
        tap->packets += ip[6] == IPPROTO_UDP && memcmp(ip + 24, tap->group.bytes, 16) == 0;
        tap->queries += ip[6] == IPPROTO_HOPOPTS && ip[40] == IPPROTO_ICMPV6 && ip[41] == 0 &&
                        ip[48] == MLD_LISTENER_QUERY;
    }
}

/* A line of /proc/net/dev is "NAME: BYTES PACKETS ...", and starts with what was received. */
static void read_counter(bc_tap *tap)
{
    FILE *file = fopen("/proc/self/net/dev", "re");
    if (!file)
        return;
    size_t length = strlen(tap->interface->name);
    char line[512];
    while (fgets(line, sizeof line, file)) {
        char *field = line + strspn(line, " ");
        if (strncmp(field, tap->interface->name, length) == 0 && field[length] == ':') {
            (void)strtoull(field + length + 1, &field, 10);
            tap->packets = strtoull(field, NULL, 10);
        }
    }
    (void)fclose(file);
}

uint64_t bc_tap_read(bc_tap *tap)
{
    if (tap->fd < 0)
        read_counter(tap);
    while (tap->fd >= 0) {
        uint8_t ip[HEADERS_BYTES] = {0};
        if (recv(tap->fd, ip, sizeof ip, 0) < 0)
            break;
        count_packet(tap, ip);
    }
    return tap->packets;
}

void bc_tap_close(bc_tap *tap)
{
    if (tap->fd >= 0)
        close(tap->fd);
    tap->fd = -1;
}
