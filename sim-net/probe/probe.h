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
 * leaves for half as long, then the largest packet that arrives. docs/calibration.md lists them.
 */
bc_status bc_probe_listen(const bc_probe_settings *settings, json_t **report, bc_error *error);

/* The bits of source that this host restores in a second of CPU time, in the large-block code. */
bc_status bc_probe_decode_rate(double *rate_bps, bc_error *error);

#endif
