#include "sender/cli/monitor.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>

#include "support/cli/console.h"
#include "support/units.h"

#define UNBLOCKED_AFTER_S 0.5
#define PUNCTUAL_AFTER_S  60.0

static const char *const method_names[] = {
    [BC_SEND_OFFLOAD] = "offload",
    [BC_SEND_BATCH] = "batch",
    [BC_SEND_PORTABLE] = "portable",
};

typedef enum change {
    UNCHANGED,
    STARTED,
    ENDED,
} change;

static change track(bc_alarm *alarm, bool seen, double now_s, double over_after_s)
{
    bool was_present = alarm->present;
    if (seen)
        *alarm = (bc_alarm){.present = true, .seen_s = now_s};
    else if (now_s - alarm->seen_s >= over_after_s)
        alarm->present = false;
    if (alarm->present == was_present)
        return UNCHANGED;
    return alarm->present ? STARTED : ENDED;
}

static const char *refusal_hint(const bc_sender_state *state)
{
    if (state->counts.refusal == ENOBUFS)
        return "; its queue is dropping packets, so the rate may be more than it carries";
    if (state->counts.refusal == EPERM)
        return "; a firewall rule may be dropping the packets";
    if (state->counts.refusal == ENETUNREACH && state->interface.loopback && state->ip_version == 6)
        return "; IPv6 on loopback needs `ip -6 route add local ff00::/8 dev lo table local`";
    return "";
}

static void report_blocking(bc_monitor *monitor, const bc_sender_state *state, double now_s)
{
    const char *name = state->interface.name;
    bool refused = state->counts.refused_packets > monitor->last.counts.refused_packets;
    change what =
        track(&monitor->blocked, refused || !state->interface.up, now_s, UNBLOCKED_AFTER_S);
    if (what == STARTED && !state->interface.up)
        bc_console_warn("cannot send on %s: the link is down; still trying", name);
    else if (what == STARTED)
        bc_console_warn("cannot send on %s: %s%s; still trying", name,
                        strerror(state->counts.refusal), refusal_hint(state));
    else if (what == ENDED)
        bc_console_note("sending on %s has resumed", name);
}

static void report_lateness(bc_monitor *monitor, const bc_sender_state *state, double now_s)
{
    bool is_late = state->lateness_s > state->allowed_lateness_s;
    if (track(&monitor->late, is_late, now_s, PUNCTUAL_AFTER_S) != STARTED)
        return;
    char cause[160];
    if (state->held_up_s > state->lateness_s / 2)
        snprintf(cause, sizeof cause,
                 "this host or its disk held the sender up for %s; try --real-time, or plan for "
                 "more jitter",
                 bc_format_time(state->held_up_s).text);
    else
        snprintf(cause, sizeof cause, "one core or %s is too busy for this rate",
                 state->interface.name);
    bc_console_warn("packets left %s late, and the plan allows for %s, so viewers may stall; %s",
                    bc_format_time(state->lateness_s).text,
                    bc_format_time(state->allowed_lateness_s).text, cause);
}

static void report_path_mtu(const bc_monitor *monitor, const bc_sender_state *state)
{
    uint32_t mtu = state->counts.path_mtu;
    if (mtu != monitor->last.counts.path_mtu)
        bc_console_warn("a router drops the packets, since the link beyond it has an MTU of %u; "
                        "pack again with \"network: {mtu: %u}\"",
                        mtu, mtu);
}

static void report_method(bc_monitor *monitor, const bc_sender_state *state)
{
    if (state->counts.method != monitor->method && state->counts.method_refusal != 0)
        bc_console_note("%s does not work on %s (%s); sending the same packets without it",
                        state->counts.method == BC_SEND_BATCH ? "segmentation offload" : "sendmmsg",
                        state->interface.name, strerror(state->counts.method_refusal));
    monitor->method = state->counts.method;
}

static void report_request_port(bc_monitor *monitor, const bc_beacon *beacon)
{
    if (beacon->port == 0 ||
        (beacon->port == monitor->beacon.port &&
         memcmp(&beacon->address, &monitor->beacon.address, sizeof beacon->address) == 0))
        return;
    char address[BC_ADDRESS_TEXT_BYTES];
    bc_console_note("taking requests at %s, UDP port %u",
                    bc_address_format(&beacon->address, address), beacon->port);
    monitor->beacon = *beacon;
}

/* A full disk costs the statistics, but not the broadcast. */
static void write_stats(bc_monitor *monitor, const bc_sender_state *state, double now_s,
                        double rate_bps)
{
    json_t *record = json_object();
    bc_json_set(&record, "time", bc_json_number(now_s));
    bc_json_set(&record, "channels", bc_json_count(state->channel_count));
    bc_json_set(&record, "sending", bc_json_count(state->running_count));
    bc_json_set(&record, "requests", bc_json_count(state->requests.taken));
    bc_json_set(&record, "bad_requests", bc_json_count(state->requests.dropped));
    bc_json_set(&record, "packets", bc_json_count(state->counts.packets));
    bc_json_set(&record, "bytes", bc_json_count(state->counts.wire_bytes));
    bc_json_set(&record, "rate", bc_json_number(rate_bps));
    bc_json_set(&record, "refused", bc_json_count(state->counts.refused_packets));
    bc_json_set(&record, "lateness", bc_json_number(state->lateness_s));
    bc_json_set(&record, "held_up", bc_json_number(state->held_up_s));
    bc_json_set(&record, "paused", bc_json_number(state->paused_s));
    bc_json_set(&record, "route", bc_json_text(method_names[state->counts.method]));
    bc_error error;
    if (bc_json_lines_write(&monitor->stats, record, &error) != BC_OK) {
        bc_console_warn("%s; carrying on without statistics", error.message);
        bc_json_lines_close(&monitor->stats);
        monitor->stats.stream = NULL;
    }
}

void bc_monitor_describe(const bc_plan *plan, const bc_sender_state *state, bc_shard shard)
{
    char first[BC_ADDRESS_TEXT_BYTES], last[BC_ADDRESS_TEXT_BYTES], of_all[32] = "";
    bc_address last_group = bc_address_add(&plan->group, plan->segment_count);
    if (shard.count > 1)
        snprintf(of_all, sizeof of_all, " of %u", plan->segment_count);
    double rate_bps = 0;
    for (uint32_t i = shard.index; i < plan->segment_count; i += shard.count)
        rate_bps += bc_timing_wire_bps(bc_plan_timing(plan, i), plan->group.version);
    bc_console_note(
        "sending \"%s\" on %s: %u%s channel%s, %s%s, groups %s to %s, port %u", plan->title,
        state->interface.name, state->channel_count, of_all, plan->segment_count == 1 ? "" : "s",
        state->is_on_demand ? "on demand up to " : "", bc_format_rate(rate_bps).text,
        bc_address_format(&plan->group, first), bc_address_format(&last_group, last), plan->port);
    if (shard.count > 1 && bc_address_is_source_specific(&plan->group))
        bc_console_warn("the groups are source-specific, so every shard must be sent from %s%s",
                        bc_address_format(&state->interface.address, first),
                        state->is_on_demand
                            ? ", and on demand by this one host, since requests reach no other"
                            : "");
}

void bc_monitor_begin(bc_monitor *monitor, const bc_sender_state *state)
{
    if (state->interface.loopback)
        bc_console_note("this is loopback, so nothing leaves this host; "
                        "name a network with --interface");
    monitor->last = *state;
    report_method(monitor, state);
    report_blocking(monitor, state, 0);
}

/* A terminal held by Ctrl-S, or a pipe that nobody reads, must not hold up the broadcast. */
static bool is_ready(FILE *stream)
{
    return poll(&(struct pollfd){.fd = fileno(stream), .events = POLLOUT}, 1, 0) != 0;
}

void bc_monitor_update(bc_monitor *monitor, const bc_sender_state *state, double now_s)
{
    uint64_t new_bytes = state->counts.wire_bytes - monitor->last.counts.wire_bytes;
    double rate_bps = 8 * (double)new_bytes / fmax(now_s - monitor->last_s, 1e-9);
    if (monitor->stats.stream && is_ready(monitor->stats.stream))
        write_stats(monitor, state, now_s, rate_bps);
    if (is_ready(stderr)) {
        report_method(monitor, state);
        report_blocking(monitor, state, now_s);
        report_lateness(monitor, state, now_s);
        report_path_mtu(monitor, state);
        report_request_port(monitor, &state->beacon);
        bc_console_status(
            "%s %s  %s  %s sent  at most %s late", monitor->blocked.present ? "blocked" : "on air",
            bc_format_time(round(now_s)).text, bc_format_rate(rate_bps).text,
            bc_format_size(state->counts.wire_bytes).text, bc_format_time(state->lateness_s).text);
    }
    monitor->last = *state;
    monitor->last_s = now_s;
}

void bc_monitor_end(const bc_monitor *monitor)
{
    const bc_send_queue_counts *counts = &monitor->last.counts;
    char refused[64] = "";
    if (counts->refused_packets > 0)
        snprintf(refused, sizeof refused, "; the system refused %llu more",
                 (unsigned long long)counts->refused_packets);
    bc_console_note("sent %s in %llu packets over %s%s", bc_format_size(counts->wire_bytes).text,
                    (unsigned long long)counts->packets, bc_format_time(monitor->last_s).text,
                    refused);
    bc_request_counts requests = monitor->last.requests;
    if (requests.taken + requests.dropped > 0)
        bc_console_note(
            "took %llu requests, and dropped %llu that were malformed or not for this sender",
            (unsigned long long)requests.taken, (unsigned long long)requests.dropped);
}
