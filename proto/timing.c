#include "proto/timing.h"

#include <math.h>

#include "proto/packet.h"
#include "support/array.h"

enum {
    IPV4_HEADER_BYTES = 20,
    IPV6_HEADER_BYTES = 40,
    UDP_HEADER_BYTES = 8,
    LONGEST_TRAIN = 16,          /* longer ones save little CPU, and strain small queues */
    LONGEST_TRAIN_BYTES = 65000, /* segmentation offload takes one UDP datagram's worth */
};

static double channel_bps(const bc_timing *timing)
{
    return timing->bitrate_bps * timing->channel_rate;
}

uint32_t bc_timing_largest_symbol_bytes(uint32_t mtu)
{
    return mtu - IPV6_HEADER_BYTES - UDP_HEADER_BYTES - BC_PACKET_HEADER_BYTES;
}

uint32_t bc_timing_longest_train(uint32_t symbol_bytes)
{
    return BC_MIN(LONGEST_TRAIN, LONGEST_TRAIN_BYTES / (symbol_bytes + BC_PACKET_HEADER_BYTES));
}

bc_timing bc_timing_make(const bc_network *network, double bitrate_bps, double channel_rate)
{
    bc_timing timing = {*network, bitrate_bps, channel_rate, 0, 0};
    if (network->ideal)
        return timing;
    timing.symbol_bytes = bc_timing_largest_symbol_bytes(network->mtu);
    double fitting = fmax(1, floor(BC_TRAIN_S / bc_timing_slot_s(&timing)));
    timing.train_packets = (uint32_t)fmin(fitting, bc_timing_longest_train(timing.symbol_bytes));
    return timing;
}

double bc_timing_slot_s(const bc_timing *timing)
{
    return 8.0 * timing->symbol_bytes / channel_bps(timing);
}

double bc_timing_wire_bps(const bc_timing *timing, int ip_version)
{
    if (timing->network.ideal)
        return channel_bps(timing);
    double packet_bytes = (ip_version == 6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES) +
                          UDP_HEADER_BYTES + BC_PACKET_HEADER_BYTES + (double)timing->symbol_bytes;
    return channel_bps(timing) * packet_bytes / timing->symbol_bytes;
}

static double ideal_s(const bc_timing *timing, uint64_t size_bytes)
{
    return 8.0 * (double)size_bytes / channel_bps(timing);
}

bc_allowances bc_timing_allowances(const bc_timing *timing, uint64_t size_bytes,
                                   const bc_code *code)
{
    const bc_network *network = &timing->network;
    if (network->ideal)
        return (bc_allowances){0};
    double slot_s = bc_timing_slot_s(timing);
    double listen_s = (double)code->listen_slots * slot_s;
    /* The last packet needed may be the first of its train, which leaves with the train's last. */
    double pacing_s = (timing->train_packets - 1) * slot_s + BC_SEND_TICK_S + BC_READ_TICK_S;
    return (bc_allowances){
        .join_s = network->join_s,
        .repair_s = listen_s - ideal_s(timing, size_bytes),
        .pacing_s = pacing_s,
        .jitter_s = network->jitter_s,
        .drift_s = (listen_s + pacing_s) * BC_CLOCK_DRIFT,
        .leave_s = network->leave_s,
        .decode_s = BC_DECODE_S,
    };
}

bc_cost bc_timing_cost(const bc_timing *timing, uint64_t size_bytes, const bc_code *code)
{
    bc_allowances extra = bc_timing_allowances(timing, size_bytes, code);
    double download_s = ideal_s(timing, size_bytes);
    double collected_s = download_s + extra.join_s + extra.repair_s + extra.pacing_s +
                         extra.jitter_s + extra.drift_s;
    return (bc_cost){download_s, collected_s + extra.leave_s, collected_s + extra.decode_s};
}

double bc_timing_hold_after_ready_s(const bc_network *network)
{
    return network->ideal ? 0 : network->leave_s - BC_DECODE_S;
}

double bc_timing_least_overhead_s(const bc_network *network)
{
    return network->ideal ? 0 : network->join_s + network->jitter_s + BC_DECODE_S;
}
