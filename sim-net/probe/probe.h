/*
 * Measuring a network for branchcast-testbed --calibrate. One host sends two streams, and the
 * others listen with the receiver's own sockets. Nothing is sent back, and clocks need not agree.
 */
#ifndef BC_PROBE_PROBE_H
#define BC_PROBE_PROBE_H

#include "support/cli/json.h"
#include "support/net/interface.h"

typedef struct bc_probe_settings {
    bc_interface interface;
    bc_address group; /* of the first stream; the second is on the next address */
    uint16_t port;
    uint8_t ttl;
    uint32_t steady_pps; /* packets a second */
    uint32_t sizes_pps;
    double duration_s;
    bool (*interrupted)(void);
} bc_probe_settings;

/* Sends both streams for `duration_s`. It calls `on_start` once packets are flowing. */
bc_status bc_probe_send(const bc_probe_settings *settings, void (*on_start)(void), bc_error *error);

/*
 * Adds this host's samples to `*report`: loss and transit times for `duration_s`, then joins and
 * leaves for half as long, then the largest packet that arrives. They are:
 *
 *   rate, packets, losses   the steady stream's packets a second, how many were due, and the first
 *                           and the length of each run that was lost
 *   transit                 for each 100 ms: its time, and the least and the most transit time,
 *                           from an arbitrary origin
 *   joins, leaves           each one's latency; a leave is null if the stream did not stop
 *   largest_packet, interface_mtu   in bytes of IP packet
 *   flooded, captured       whether the stream came unasked, and whether packets could be captured
 *   queries, listened       the queries among those, and for how long
 *   kernel_drops            packets dropped for want of socket buffer
 *   decode_rate             in bit/s, which the command adds from bc_probe_decode_rate()
 */
bc_status bc_probe_listen(const bc_probe_settings *settings, json_t **report, bc_error *error);

/* The bits of source that this host restores in a second of CPU time, in the large-block code. */
bc_status bc_probe_decode_rate(double *rate_bps, bc_error *error);

#endif
