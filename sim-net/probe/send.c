/* The sending end of a probe. */
#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include "sender/io/socket.h"
#include "sim-net/probe/packet.h"
#include "sim-net/probe/probe.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/stopwatch.h"

/* Packets go out whole up to the interface's MTU, whatever the kernel has learned of the path. */
static bool forbid_fragments(int fd, int ip_version)
{
    const int mode4 = IP_PMTUDISC_PROBE, mode6 = IPV6_PMTUDISC_PROBE;
    if (ip_version == 6)
        return setsockopt(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, &mode6, sizeof mode6) == 0;
    return setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &mode4, sizeof mode4) == 0;
}

static double due_s(const bc_probe_packet *packet)
{
    return (double)packet->sequence / packet->rate_pps;
}

static void sleep_until(double time_s)
{
    int64_t ns = bc_ns(time_s);
    const struct timespec until = {.tv_sec = ns / BC_NS_PER_S, .tv_nsec = ns % BC_NS_PER_S};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

/* A full queue on this host is loss like any other, and the listeners count it. */
static bc_status send_packet(int fd, const bc_probe_settings *settings,
                             const bc_probe_packet *packet, uint8_t *payload, bc_error *error)
{
    uint32_t size_bytes = packet->stream == BC_PROBE_SIZES
                              ? bc_probe_size_at(packet->sender_mtu, packet->sequence)
                              : BC_PROBE_SMALLEST_BYTES;
    bc_address group = bc_address_add(&settings->group, packet->stream);
    struct sockaddr_storage to;
    socklen_t length = bc_address_to_socket(&group, settings->port, &to);
    bc_probe_packet_write(packet, payload);
    if (sendto(fd, payload, size_bytes - bc_probe_header_bytes(group.version), 0,
               (struct sockaddr *)&to, length) >= 0 ||
        errno == EAGAIN || errno == ENOBUFS || errno == EMSGSIZE || errno == EINTR)
        return BC_OK;
    return bc_fail(error, BC_ERR_NETWORK, "cannot send on %s: %s", settings->interface.name,
                   strerror(errno));
}

static bc_status send_streams(int fd, const bc_probe_settings *settings, void (*on_start)(void),
                              bc_error *error)
{
    if (!forbid_fragments(fd, settings->group.version))
        return bc_fail(error, BC_ERR_NETWORK, "cannot forbid fragments: %s", strerror(errno));
    uint32_t mtu = BC_MAX(BC_PROBE_SMALLEST_BYTES, //
                          BC_MIN(settings->interface.mtu, BC_PROBE_LARGEST_BYTES));
    bc_probe_packet steady = {BC_PROBE_STEADY, 0, settings->steady_pps, mtu};
    bc_probe_packet sizes = {BC_PROBE_SIZES, 0, settings->sizes_pps, mtu};
    uint8_t payload[BC_PROBE_LARGEST_BYTES] = {0};
    double start_s = bc_stopwatch_s();
    while (!settings->interrupted() && due_s(&steady) < settings->duration_s) {
        bc_probe_packet *next = due_s(&steady) <= due_s(&sizes) ? &steady : &sizes;
        sleep_until(start_s + due_s(next));
        BC_TRY(send_packet(fd, settings, next, payload, error));
        if (next->sequence++ == 0 && next == &steady)
            on_start();
    }
    return BC_OK;
}

bc_status bc_probe_send(const bc_probe_settings *settings, void (*on_start)(void), bc_error *error)
{
    int fd;
    BC_TRY(bc_multicast_socket_open(settings->group.version, &settings->interface, settings->ttl, 0,
                                    &fd, error));
    bc_status status = send_streams(fd, settings, on_start, error);
    close(fd);
    return status;
}
