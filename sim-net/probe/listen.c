/* The listening end of a probe. It takes samples, and leaves the statistics to the testbed. */
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/io/socket.h"
#include "sim-net/probe/packet.h"
#include "sim-net/probe/probe.h"
#include "sim-net/probe/tap.h"
#include "support/array.h"
#include "support/stopwatch.h"

#define POLL_MS          20
#define WINDOW_S         0.1  /* transit times are reported as the least and most in each */
#define SILENCE_S        8.0  /* after which a joined group is taken not to arrive at all */
#define QUIET_S          0.15 /* a stream has stopped if this long holds under a quarter of it */
#define FLOOD_S          1.0  /* a stream that flows this long with no join is flooded */
#define LONGEST_LEAVE_S  12.0
#define LEAST_HOPS       2
#define MISSED_SIZE_RISK 1e-4 /* that every copy of the largest packet that fits is lost */
#define MOST_SIZE_ROUNDS 12

typedef struct probe_listener probe_listener;

/* Returns whether to go on listening. */
typedef bool packet_handler(probe_listener *self, const bc_probe_packet *packet, size_t ip_bytes);

struct probe_listener {
    const bc_probe_settings *settings;
    bc_socket socket;
    bc_datagram_batch *batch;
    bc_tap tap;
    double now_s; /* when the packet in hand was read */
    uint64_t kernel_drops;
    bc_probe_packet first; /* since the latest join; its rate is 0 until it has come */
    double first_s;

    /* Of the steady stream. Both are indexed from the first packet. */
    uint32_t expected, received;
    bool *arrived;
    struct transit_range {
        double least_s, most_s;
    } * transit;

    size_t largest_bytes;
    double size_rounds;
};

static bc_status change_membership(probe_listener *self, bc_probe_stream stream, bool join,
                                   bc_error *error)
{
    const bc_probe_settings *settings = self->settings;
    bc_membership change = {.join = join};
    bc_address group = bc_address_add(&settings->group, stream);
    bc_address_to_socket(&group, settings->port, &change.group);
    int cause = self->socket.fd < 0 ? bc_socket_open(&self->socket, &change.group) : 0;
    if (cause == 0)
        cause = bc_socket_change(&self->socket, &change, settings->interface.index);
    if (cause == 0)
        return BC_OK;
    bc_socket_explain_join(&change, settings->interface.name, cause, error);
    return error->status;
}

/* Returns whether to go on listening. */
static bool handle_batch(probe_listener *self, bc_probe_stream stream, packet_handler *handle)
{
    for (size_t i = 0; i < self->batch->count; i++) {
        const bc_message *message = &self->batch->messages[i];
        for (size_t at = 0; at < message->size_bytes; at += message->datagram_bytes) {
            size_t size_bytes = BC_MIN(message->datagram_bytes, message->size_bytes - at);
            bc_probe_packet packet;
            if (!bc_probe_packet_read(message->bytes + at, size_bytes, &packet) ||
                packet.stream != stream)
                continue;
            if (self->first.rate_pps == 0) {
                self->first = packet;
                self->first_s = self->now_s;
            }
            size_bytes += bc_probe_header_bytes(self->settings->group.version);
            if (!handle || !handle(self, &packet, size_bytes))
                return false;
        }
    }
    return true;
}

static bc_status check_interrupted(const probe_listener *self, bc_error *error)
{
    return self->settings->interrupted() ? bc_fail(error, BC_ERR_CANCELLED, "interrupted") : BC_OK;
}

/* Listens until `handle` has had enough, or with none, until the first packet. */
static bc_status receive(probe_listener *self, bc_probe_stream stream, packet_handler *handle,
                         double limit_s, bc_error *error)
{
    double end_s = bc_stopwatch_s() + limit_s;
    do {
        BC_TRY(check_interrupted(self, error));
        bc_tap_read(&self->tap);
        poll(&(struct pollfd){.fd = self->socket.fd, .events = POLLIN}, 1, POLL_MS);
        int cause = bc_socket_read(&self->socket, self->batch);
        if (cause != 0)
            return bc_fail(error, BC_ERR_NETWORK, "cannot receive: %s", strerror(cause));
        self->now_s = bc_stopwatch_s();
        self->kernel_drops += self->batch->dropped_packets;
    } while (handle_batch(self, stream, handle) && self->now_s < end_s);
    return BC_OK;
}

/* Joins, and waits for the first packet. */
static bc_status join(probe_listener *self, bc_probe_stream stream, double *latency_s,
                      bc_error *error)
{
    while (self->socket.fd >= 0 && bc_socket_read(&self->socket, self->batch) == 0 &&
           self->batch->count > 0)
        continue; /* what came before the last leave */
    self->first.rate_pps = 0;
    double start_s = bc_stopwatch_s();
    BC_TRY(change_membership(self, stream, true, error));
    BC_TRY(receive(self, stream, NULL, SILENCE_S, error));
    if (self->first.rate_pps == 0)
        return bc_fail(error, BC_ERR_NETWORK,
                       "no multicast arrived on %s within %.0f s of joining; check the switch's "
                       "querier, the firewall, rp_filter and --ttl",
                       self->settings->interface.name, SILENCE_S);
    *latency_s = self->first_s - start_s;
    return BC_OK;
}

/*
 * How long the steady stream goes on reaching the interface, or INFINITY if past `limit_s`. It is
 * timed by its packets, so a host that is slow to look does not lengthen it; loss shortens it.
 */
static bc_status time_flow(probe_listener *self, double limit_s, double *flow_s, bc_error *error)
{
    double rate_pps = self->settings->steady_pps;
    double start_s = bc_stopwatch_s();
    uint64_t start = bc_tap_read(&self->tap);
    *flow_s = INFINITY;
    while (bc_stopwatch_s() < start_s + limit_s) {
        uint64_t before = self->tap.packets;
        for (double end_s = bc_stopwatch_s() + QUIET_S; bc_stopwatch_s() < end_s;) {
            BC_TRY(check_interrupted(self, error));
            poll(NULL, 0, POLL_MS);
            bc_tap_read(&self->tap);
        }
        if ((double)(self->tap.packets - before) < rate_pps * QUIET_S / 4) {
            *flow_s = (double)(self->tap.packets - start) / rate_pps;
            break;
        }
    }
    return BC_OK;
}

static size_t window_of(const probe_listener *self, uint32_t index)
{
    return (size_t)(index / (self->settings->steady_pps * WINDOW_S));
}

/* Transit time is counted from when the packet was due, so it includes both hosts' scheduling. */
static bool note_arrival(probe_listener *self, const bc_probe_packet *packet, size_t ip_bytes)
{
    (void)ip_bytes;
    if (packet->sequence <= self->first.sequence)
        return true;
    uint32_t index = packet->sequence - self->first.sequence - 1;
    if (index >= self->expected)
        return false;
    double transit_s = self->now_s - self->first_s - (index + 1.0) / self->settings->steady_pps;
    struct transit_range *range = &self->transit[window_of(self, index)];
    *range =
        (struct transit_range){fmin(range->least_s, transit_s), fmax(range->most_s, transit_s)};
    self->received += !self->arrived[index];
    self->arrived[index] = true;
    return true;
}

static json_t *describe_losses(const probe_listener *self)
{
    json_t *runs = json_array();
    for (uint32_t end = 0; end < self->expected; end++) {
        uint32_t start = end;
        while (end < self->expected && !self->arrived[end])
            end++;
        if (end > start)
            bc_json_append(&runs, json_pack("[I, I]", (json_int_t)start, (json_int_t)end - start));
    }
    return runs;
}

static bc_status measure_loss(probe_listener *self, json_t **report, bc_error *error)
{
    double duration_s = self->settings->duration_s;
    self->expected = (uint32_t)ceil(duration_s * self->settings->steady_pps);
    size_t windows = window_of(self, self->expected - 1) + 1;
    self->arrived = bc_array_new(self->expected, sizeof *self->arrived);
    self->transit = bc_array_new(windows, sizeof *self->transit);
    if (!self->arrived || !self->transit)
        return bc_fail_memory(error);
    for (size_t i = 0; i < windows; i++)
        self->transit[i] = (struct transit_range){INFINITY, -INFINITY};
    /* The rest of the first packet's batch was not kept, so counting starts afresh. */
    self->first.rate_pps = 0;
    BC_TRY(receive(self, BC_PROBE_STEADY, note_arrival, duration_s + SILENCE_S, error));

    json_t *transit = json_array();
    for (size_t i = 0; i < windows; i++) {
        const struct transit_range *range = &self->transit[i];
        if (range->least_s <= range->most_s)
            bc_json_append(&transit, json_pack("[f, f, f]", (double)i * WINDOW_S, range->least_s,
                                               range->most_s));
    }
    bc_json_set(report, "rate", bc_json_count(self->settings->steady_pps));
    bc_json_set(report, "packets", bc_json_count(self->expected));
    bc_json_set(report, "losses", describe_losses(self));
    bc_json_set(report, "transit", transit);
    return BC_OK;
}

/* Starts joined, and ends having left. A flooded stream never stops, so its leaves are not timed.
 */
static bc_status measure_hops(probe_listener *self, bool is_flooded, json_t **joins,
                              json_t **leaves, bc_error *error)
{
    double end_s = bc_stopwatch_s() + self->settings->duration_s / 2;
    for (unsigned hops = 1;; hops++) {
        double latency_s;
        BC_TRY(change_membership(self, BC_PROBE_STEADY, false, error));
        BC_TRY(time_flow(self, is_flooded ? QUIET_S : LONGEST_LEAVE_S, &latency_s, error));
        if (!is_flooded)
            bc_json_append(leaves, bc_json_number(latency_s));
        if (hops >= LEAST_HOPS && bc_stopwatch_s() > end_s)
            return BC_OK;
        BC_TRY(join(self, BC_PROBE_STEADY, &latency_s, error));
        bc_json_append(joins, bc_json_number(latency_s));
    }
}

static bool note_size(probe_listener *self, const bc_probe_packet *packet, size_t ip_bytes)
{
    self->largest_bytes = BC_MAX(self->largest_bytes, ip_bytes);
    double seen = (double)packet->sequence - self->first.sequence;
    return self->largest_bytes < BC_MIN(packet->sender_mtu, self->settings->interface.mtu) &&
           seen < self->size_rounds * bc_probe_size_count(packet->sender_mtu);
}

static bc_status measure_mtu(probe_listener *self, json_t **report, bc_error *error)
{
    /* A size is missed in n rounds with probability loss^n. */
    double loss = 1 - self->received / (self->expected + 1.0);
    self->size_rounds = fmin(MOST_SIZE_ROUNDS, fmax(2, ceil(log(MISSED_SIZE_RISK) / log(loss))));
    double latency_s;
    BC_TRY(join(self, BC_PROBE_SIZES, &latency_s, error));
    double round_s = (double)bc_probe_size_count(self->first.sender_mtu) / self->first.rate_pps;
    BC_TRY(receive(self, BC_PROBE_SIZES, note_size, (self->size_rounds + 1) * round_s, error));
    bc_json_set(report, "largest_packet", bc_json_count(self->largest_bytes));
    bc_json_set(report, "interface_mtu", bc_json_count(self->settings->interface.mtu));
    return change_membership(self, BC_PROBE_SIZES, false, error);
}

static bc_status measure(probe_listener *self, json_t **report, json_t **joins, json_t **leaves,
                         bc_error *error)
{
    double start_s = bc_stopwatch_s();
    double unasked_s;
    BC_TRY(time_flow(self, FLOOD_S, &unasked_s, error));
    double latency_s;
    BC_TRY(join(self, BC_PROBE_STEADY, &latency_s, error));
    bc_json_append(joins, bc_json_number(latency_s));
    if (self->first.rate_pps != self->settings->steady_pps)
        return bc_fail(error, BC_ERR_INPUT, "the sender has --rate %u; give the same here",
                       self->first.rate_pps);
    BC_TRY(measure_loss(self, report, error));
    BC_TRY(measure_hops(self, isinf(unasked_s), joins, leaves, error));
    BC_TRY(measure_mtu(self, report, error));

    bool captures = self->tap.fd >= 0;
    bc_json_set(report, "flooded", json_boolean(isinf(unasked_s)));
    bc_json_set(report, "captured", json_boolean(captures));
    bc_json_set(report, "queries", captures ? bc_json_count(self->tap.queries) : json_null());
    bc_json_set(report, "listened", bc_json_number(bc_stopwatch_s() - start_s));
    bc_json_set(report, "kernel_drops", bc_json_count(self->kernel_drops));
    return BC_OK;
}

bc_status bc_probe_listen(const bc_probe_settings *settings, json_t **report, bc_error *error)
{
    probe_listener self = {
        .settings = settings,
        .socket = {.fd = -1},
        .batch = bc_array_new(1, sizeof *self.batch),
        .tap = bc_tap_open(&settings->interface, &settings->group),
    };
    json_t *joins = json_array();
    json_t *leaves = json_array();
    bc_status status =
        self.batch ? measure(&self, report, &joins, &leaves, error) : bc_fail_memory(error);
    bc_json_set(report, "joins", joins);
    bc_json_set(report, "leaves", leaves);
    if (self.socket.fd >= 0)
        bc_socket_close(&self.socket);
    bc_tap_close(&self.tap);
    free(self.batch);
    free(self.arrived);
    free(self.transit);
    return status;
}
