#include "proto/schedule/timing.h"

#include <assert.h>
#include <math.h>

#include "proto/erasure/erasure.h"
#include "proto/wire/packet.h"
#include "support/address.h"
#include "support/array.h"

enum {
    NEWEST_LAYOUT = 2,
    MOST_REQUEST_COPIES = 64,
    LONGEST_TRAIN = 16,          /* longer ones save little CPU, and strain small queues */
    LONGEST_TRAIN_BYTES = 65000, /* segmentation offload takes one UDP datagram's worth */
};

#define REQUEST_RISK_SHARE       1e-4 /* of a viewing's risk, for each download's asking */
#define LEAST_DEFAULT_WORST_LOSS 0.25
#define LEAST_DEFAULT_DECODE_BPS 400e6
#define DEFAULT_DECODE_FACTOR    4 /* times the bit rate, for a title that is too fast for that */

static double channel_bps(const bc_timing *timing)
{
    return timing->bitrate_bps * timing->channel_rate;
}

uint32_t bc_timing_largest_symbol_bytes(uint32_t mtu)
{
    return mtu - BC_IPV6_UDP_HEADER_BYTES - BC_PACKET_HEADER_BYTES;
}

uint32_t bc_timing_longest_train(uint32_t symbol_bytes)
{
    return BC_MIN(LONGEST_TRAIN, LONGEST_TRAIN_BYTES / (symbol_bytes + BC_PACKET_HEADER_BYTES));
}

static void fill_in_defaults(bc_network *network, double bitrate_bps)
{
    double loss = network->loss;
    if (network->worst_loss == 0)
        network->worst_loss = fmax(LEAST_DEFAULT_WORST_LOSS, fmin(2 * loss, (1 + loss) / 2));
    network->worst_loss = fmax(network->worst_loss, loss);
    if (network->decode_bps == 0)
        network->decode_bps = fmax(LEAST_DEFAULT_DECODE_BPS, DEFAULT_DECODE_FACTOR * bitrate_bps);
}

bc_timing bc_timing_make(const bc_network *network, double bitrate_bps, double channel_rate)
{
    bc_timing timing = {*network, bitrate_bps, channel_rate, .format = NEWEST_LAYOUT};
    if (network->ideal)
        return timing;
    fill_in_defaults(&timing.network, bitrate_bps);
    uint32_t element_bytes = bc_erasure_find_scheme(BC_SCHEME_FFT_RS)->element_bytes;
    timing.symbol_bytes =
        bc_timing_largest_symbol_bytes(network->mtu) / element_bytes * element_bytes;
    timing.train_packets = bc_timing_longest_train(timing.symbol_bytes);
    return bc_timing_at_rate(&timing, channel_rate);
}

bc_timing bc_timing_at_rate(const bc_timing *timing, double channel_rate)
{
    bc_timing changed = *timing;
    changed.channel_rate = channel_rate;
    if (!timing->network.ideal) {
        double fitting = fmax(1, floor(BC_TRAIN_S / bc_timing_slot_s(&changed)));
        changed.train_packets = (uint32_t)fmin(fitting, timing->train_packets);
    }
    return changed;
}

double bc_timing_slot_s(const bc_timing *timing)
{
    return 8.0 * timing->symbol_bytes / channel_bps(timing);
}

double bc_timing_wire_bps(const bc_timing *timing, int ip_version)
{
    if (timing->network.ideal)
        return channel_bps(timing);
    double packet_bytes =
        bc_ip_udp_header_bytes(ip_version) + BC_PACKET_HEADER_BYTES + (double)timing->symbol_bytes;
    return channel_bps(timing) * packet_bytes / timing->symbol_bytes;
}

static double ideal_s(const bc_timing *timing, uint64_t size_bytes)
{
    return 8.0 * (double)size_bytes / channel_bps(timing);
}

/* The least n with loss^n <= risk. */
uint32_t bc_timing_request_copies(const bc_network *network)
{
    double risk = REQUEST_RISK_SHARE * (1 - network->confidence);
    double copies = network->loss < 1 ? ceil(log(risk) / log(network->loss)) : INFINITY;
    return (uint32_t)fmin(fmax(1, copies), MOST_REQUEST_COPIES);
}

/* It takes the way that a join takes, and may be held up as any packet is. */
double bc_timing_request_trip_s(const bc_network *network)
{
    return fmax(network->join_s, network->jitter_s);
}

/*
 * A receiver first listens for one train's period, which costs nothing, since a channel starts with
 * the train that was last due. An outage's length is counted in the listening. It may also lose
 * every copy of a request, so with outages there is time for a second set.
 */
double bc_timing_ask_s(const bc_network *network)
{
    if (!network->on_demand || network->ideal)
        return 0;
    double copies_s = bc_timing_request_copies(network) * BC_REQUEST_GAP_S;
    return (network->burst_s > 0 ? 2 : 1) * copies_s + bc_timing_request_trip_s(network) +
           BC_SEND_TICK_S + BC_READ_TICK_S;
}

double bc_timing_join_s(const bc_network *network)
{
    return network->join_s + bc_timing_ask_s(network);
}

/* An outage also takes the late trains that fall into it, and any train whose edge it catches. */
uint64_t bc_timing_burst_slots(const bc_timing *timing)
{
    if (timing->network.burst_s == 0)
        return 0;
    double span_s = timing->network.burst_s + timing->network.jitter_s + BC_SEND_TICK_S;
    return (uint64_t)ceil(span_s / bc_timing_slot_s(timing)) + timing->train_packets;
}

double bc_timing_block_decode_s(const bc_timing *timing, const bc_code *code)
{
    const bc_erasure_scheme *scheme = bc_erasure_find_scheme(code->scheme);
    const bc_network *network = &timing->network;
    bool needs_no_repair = network->loss == 0 && network->worst_loss == 0 && network->burst_s == 0;
    if (needs_no_repair && code->total_symbols == code->source_symbols)
        return 0;
    double decode_bps = network->decode_bps;
    return scheme && decode_bps > 0 ? scheme->decode_s(code, timing->symbol_bytes, decode_bps) : 0;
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
        .join_s = bc_timing_join_s(network),
        .repair_s = listen_s - ideal_s(timing, size_bytes),
        .pacing_s = pacing_s,
        .jitter_s = network->jitter_s,
        .drift_s = (listen_s + pacing_s) * BC_CLOCK_DRIFT,
        .leave_s = network->leave_s,
        .decode_s = BC_DECODE_S + bc_timing_block_decode_s(timing, code),
    };
}

bc_cost bc_timing_cost(const bc_timing *timing, uint64_t size_bytes, const bc_code *code)
{
    bc_allowances extra = bc_timing_allowances(timing, size_bytes, code);
    double download_s = ideal_s(timing, size_bytes);
    double collected_s = download_s + extra.join_s + extra.repair_s + extra.pacing_s +
                         extra.jitter_s + extra.drift_s;
    double block_s = timing->network.ideal ? 0 : extra.decode_s - BC_DECODE_S;
    return (bc_cost){download_s, collected_s + extra.leave_s + block_s,
                     collected_s + extra.decode_s};
}

/*
 * The chance that every block can be decoded after `rows` rows, by the normal approximation. A
 * symbol that has come round c times is held with probability 1 - loss^c.
 */
static double chance_of_decoding(const bc_code *code, double loss, double rows)
{
    double n = code->total_symbols, cycles = floor(rows / n), once_more = rows - cycles * n;
    double missed = pow(loss, cycles), missed_again = missed * loss;
    double mean = n - (n - once_more) * missed - once_more * missed_again;
    double variance =
        (n - once_more) * missed * (1 - missed) + once_more * missed_again * (1 - missed_again);
    double shortfall = bc_erasure_symbols_needed(code) - 0.5 - mean;
    if (variance == 0)
        return shortfall < 0;
    return pow(erfc(shortfall / sqrt(2 * variance)) / 2, code->blocks);
}

bc_cost bc_timing_cost_at_loss(const bc_timing *timing, uint64_t size_bytes, const bc_code *code,
                               double loss)
{
    assert(loss >= 0 && loss < 1);
    if (timing->network.ideal)
        return bc_timing_cost(timing, size_bytes, code);
    uint64_t low = code->source_symbols, high = UINT64_C(1) << 40; /* rows */
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (chance_of_decoding(code, loss, (double)middle) >= 0.5)
            high = middle;
        else
            low = middle + 1;
    }
    bc_code median = *code;
    median.listen_slots = low * code->blocks + bc_timing_burst_slots(timing);
    return bc_timing_cost(timing, size_bytes, &median);
}

double bc_timing_hold_after_ready_s(const bc_network *network)
{
    return network->ideal ? 0 : network->leave_s - BC_DECODE_S;
}

double bc_timing_least_overhead_s(const bc_network *network)
{
    return network->ideal ? 0 : bc_timing_join_s(network) + network->jitter_s + BC_DECODE_S;
}
