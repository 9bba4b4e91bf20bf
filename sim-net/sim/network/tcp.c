#include "sim-net/sim/network/tcp.h"

#include <math.h>
#include <string.h>

#include "support/array.h"

#define HEADER_BYTES    52
#define HANDSHAKE_BYTES 60
#define INITIAL_WINDOW  10
#define FIRST_TIMEOUT_S 1.0
#define LEAST_TIMEOUT_S 0.2 /* Linux's */
#define MOST_TIMEOUT_S  120.0

int64_t bc_sim_tcp_connect(bc_sim_access_link *access, int64_t now_ns)
{
    int64_t arrives_ns = bc_sim_access_link_send(access, now_ns, HANDSHAKE_BYTES);
    return arrives_ns != BC_NEVER_NS ? arrives_ns : now_ns + bc_ns(FIRST_TIMEOUT_S);
}

void bc_sim_tcp_start(bc_sim_tcp *tcp, int64_t now_ns, uint64_t body_bytes)
{
    *tcp = (bc_sim_tcp){.body_bytes = body_bytes,
                        .window = INITIAL_WINDOW,
                        .threshold = INFINITY,
                        .next_ns = now_ns};
}

static uint64_t bytes_before(const bc_sim_tcp *tcp, uint32_t segment)
{
    if (segment == 0)
        return 0;
    return BC_SIM_TCP_HEAD_BYTES +
           BC_MIN(tcp->body_bytes, (uint64_t)(segment - 1) * BC_SIM_TCP_SEGMENT_BYTES);
}

static uint32_t segment_bytes(const bc_sim_tcp *tcp, uint32_t segment)
{
    return (uint32_t)(bytes_before(tcp, segment + 1) - bytes_before(tcp, segment));
}

static uint32_t first_missing(const bc_sim_tcp *tcp)
{
    return tcp->hole_count > 0 ? tcp->holes[0].segment : tcp->next_segment;
}

uint64_t bc_sim_tcp_ordered_bytes(const bc_sim_tcp *tcp)
{
    return bytes_before(tcp, first_missing(tcp));
}

/* The link keeps order, so an acknowledgement reveals every drop before it. */
static void take_acks(bc_sim_tcp *tcp)
{
    while (tcp->ack_count > 0 && tcp->acks[tcp->first_ack].at_ns <= tcp->next_ns) {
        uint32_t sending = tcp->acks[tcp->first_ack].sending;
        bool shows_drops = sending > tcp->settled + 1;
        tcp->first_ack = (tcp->first_ack + 1) % BC_COUNT(tcp->acks);
        tcp->ack_count--;
        tcp->settled = sending;
        tcp->timeouts = 0;
        bool is_recovering = first_missing(tcp) < tcp->recovered;
        if (shows_drops && !is_recovering) {
            tcp->window = tcp->threshold = fmax(2, tcp->window / 2);
            tcp->recovered = tcp->next_segment;
        } else if (tcp->window < tcp->threshold || !is_recovering) {
            tcp->window += tcp->window < tcp->threshold ? 1 : 1 / tcp->window;
            tcp->window = fmin(tcp->window, BC_SIM_TCP_MAX_WINDOW);
        }
    }
}

/* The first hole that is known of, or else `hole_count`, for a new segment. */
static uint32_t next_hole(const bc_sim_tcp *tcp)
{
    uint32_t i = 0;
    while (i < tcp->hole_count && tcp->holes[i].sending > tcp->settled)
        i++;
    return i;
}

static bool has_new_segment(const bc_sim_tcp *tcp)
{
    return segment_bytes(tcp, tcp->next_segment) > 0;
}

static bool may_send(const bc_sim_tcp *tcp)
{
    return tcp->sendings - tcp->settled + 1 <= tcp->window &&
           (has_new_segment(tcp) || next_hole(tcp) < tcp->hole_count);
}

static int64_t send_segment(bc_sim_tcp *tcp, uint32_t index, double rate_bps,
                            bc_sim_access_link *access)
{
    bc_sim_tcp_hole *hole = &tcp->holes[index];
    if (index == tcp->hole_count)
        tcp->holes[tcp->hole_count++].segment = tcp->next_segment++;
    hole->sending = ++tcp->sendings;
    uint32_t size_bytes = segment_bytes(tcp, hole->segment);
    int64_t arrives_ns = bc_sim_access_link_send(access, tcp->next_ns, size_bytes + HEADER_BYTES);
    if (arrives_ns != BC_NEVER_NS)
        memmove(hole, hole + 1, (--tcp->hole_count - index) * sizeof *hole);
    tcp->next_ns += 1 + bc_ns(8 * size_bytes / rate_bps);
    return arrives_ns;
}

/* All that is in flight was dropped. A tail loss probe comes first, and then timeouts. */
static void await_timeout(bc_sim_tcp *tcp, int64_t round_trip_ns)
{
    if (tcp->timeouts++ == 0) {
        tcp->next_ns += 2 * round_trip_ns;
        return;
    }
    double timeout_s = ldexp(LEAST_TIMEOUT_S + bc_seconds(round_trip_ns), (int)tcp->timeouts - 2);
    tcp->next_ns += bc_ns(fmin(timeout_s, MOST_TIMEOUT_S));
    if (tcp->window > 1)
        tcp->threshold = fmax(2, tcp->window / 2);
    tcp->window = 1;
    tcp->settled = tcp->sendings;
    tcp->recovered = tcp->next_segment;
}

int64_t bc_sim_tcp_send(bc_sim_tcp *tcp, const bc_sim_origin_conditions *conditions,
                        bc_sim_access_link *access)
{
    int64_t latency_ns = bc_ns(conditions->latency_s);
    int64_t round_trip_ns = latency_ns + BC_MAX(access->free_ns - tcp->next_ns, 0);
    bool is_probe = tcp->timeouts == 1 && tcp->ack_count == 0;
    take_acks(tcp);

    int64_t arrives_ns = BC_NEVER_NS;
    if (is_probe || may_send(tcp)) {
        uint32_t index = is_probe && !has_new_segment(tcp) ? tcp->hole_count - 1 : next_hole(tcp);
        arrives_ns = send_segment(tcp, index, conditions->rate_bps, access);
    }
    if (arrives_ns != BC_NEVER_NS)
        tcp->acks[(tcp->first_ack + tcp->ack_count++) % BC_COUNT(tcp->acks)] =
            (bc_sim_tcp_ack){arrives_ns + latency_ns, tcp->sendings};

    if (tcp->hole_count == 0 && !has_new_segment(tcp))
        tcp->next_ns = BC_NEVER_NS;
    else if (!may_send(tcp) && tcp->ack_count > 0)
        tcp->next_ns = BC_MAX(tcp->next_ns, tcp->acks[tcp->first_ack].at_ns);
    else if (!may_send(tcp))
        await_timeout(tcp, round_trip_ns);
    return arrives_ns;
}
