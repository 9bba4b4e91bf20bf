#include "sim-net/sim/audience/sender_load.h"

#include <math.h>
#include <stdlib.h>

#include "sim-net/sim/audience/crowd.h"
#include "support/array.h"

/*
 * A steady audience is drawn afresh for each of many short windows, since one long run would take
 * a whole viewing to forget its state. Lengths are in leases of the slowest channel.
 */
#define WARM_UP_LEASES  4
#define COUNTED_LEASES  2
#define VIEWERS_TO_DRAW 3000 /* in all the windows, for an error of about 2% */
#define LEAST_WINDOWS   3
#define MOST_WINDOWS    30000
#define MOST_MEMBERS    4000000

/*
 * Where a viewer holds hundreds of groups, each window plays a sample of the channels, which do not
 * affect each other. Work is counted in trains that a listener hears.
 */
#define MOST_WORK      3e7
#define JOIN_WORK      100
#define LEAST_CHANNELS 4 /* in a sample */

static double packet_bits(const bc_plan *plan)
{
    return bc_timing_wire_bps(&plan->timing, plan->group.version) * bc_timing_slot_s(&plan->timing);
}

bc_status bc_sim_measure_run_load(const bc_sim_scenario *scenario, bc_sim_run_load *load,
                                  bc_error *error)
{
    const bc_sim_listening_log *log = scenario->listening_log;
    bc_sim_crowd_member *members = bc_array_new(log->count, sizeof *members);
    if (!members)
        return bc_fail_memory(error);
    int64_t span_ns = 1;
    for (uint32_t i = 0; i < log->count; i++) {
        members[i] = (bc_sim_crowd_member){&log->viewings[i], log->viewings[i].arrival_ns};
        span_ns = BC_MAX(span_ns, members[i].arrival_ns + log->viewings[i].end_ns);
    }
    uint64_t bins[BC_SIM_LOAD_BINS] = {0};
    int64_t bin_ns = BC_MAX(BC_NS_PER_S / 2, span_ns / BC_SIM_LOAD_BINS + 1);
    bc_sim_crowd_run run = {
        .scenario = scenario,
        .members = members,
        .member_count = log->count,
        .seed = scenario->seed,
        .outage = scenario->conditions.shared_outage,
        .end_ns = BC_NEVER_NS,
        .until_ns = BC_NEVER_NS,
        .binned_packets = bins,
        .bin_count = (size_t)(span_ns / bin_ns) + 1,
        .bin_ns = bin_ns,
    };
    bc_sim_crowd_counts counts;
    bc_status status = bc_sim_crowd_play(&run, &counts, error);
    free(members);

    double bits = packet_bits(scenario->plan), span_s = bc_seconds(span_ns);
    double beacons_bps = bc_beacon_wire_bps(scenario->plan->timing.bitrate_bps);
    *load = (bc_sim_run_load){
        .wire_bytes = (uint64_t)((double)counts.packets * bits + beacons_bps * span_s) / 8,
        .requests = counts.requests,
        .requests_after_outage = counts.requests_after_outage,
        .span_s = span_s,
        .step_s = bc_seconds(bin_ns),
        .step_count = run.bin_count,
    };
    for (size_t i = 0; i < run.bin_count; i++)
        load->rates_bps[i] = (double)bins[i] * bits / load->step_s + beacons_bps;
    return status;
}

typedef struct steady_audience {
    const bc_sim_listening_log *log;
    double gap_s; /* between arrivals, on average */
    int64_t longest_ns;
    bc_random random;
    bc_sim_crowd_member *members;
    size_t room;
} steady_audience;

static bc_status draw_members(steady_audience *self, bc_sim_crowd_run *run, bc_error *error)
{
    run->member_count = 0;
    for (double time_s = -bc_seconds(self->longest_ns);;) {
        time_s -= self->gap_s * log1p(-bc_random_unit(&self->random));
        bc_sim_crowd_member member = {
            &self->log->viewings[bc_random_below(&self->random, self->log->count)], bc_ns(time_s)};
        if (member.arrival_ns >= run->end_ns)
            break;
        if (member.arrival_ns + member.listening->end_ns <= 0)
            continue;
        if (run->member_count == MOST_MEMBERS)
            return bc_fail(error, BC_ERR_LIMIT, "the viewings are too short for so many at once");
        if (!bc_array_reserve(&self->members, &self->room, run->member_count + 1, sizeof member))
            return bc_fail_memory(error);
        self->members[run->member_count++] = member;
    }
    run->members = self->members;
    return BC_OK;
}

static uint32_t choose_stride(const steady_audience *self, const bc_plan *plan, double played_s)
{
    if (!bc_plan_looks_ahead(plan))
        return 1;
    double work = 0;
    for (const bc_sim_listening *each = self->log->viewings;
         each < self->log->viewings + self->log->count; each++) {
        for (const bc_sim_membership *membership = each->memberships;
             membership < each->memberships + each->count; membership++) {
            if (membership->object == BC_OBJECT_ANNOUNCEMENT)
                continue;
            const bc_timing *timing = bc_plan_timing(plan, membership->object - 1);
            work += JOIN_WORK + bc_seconds(membership->until_ns - membership->from_ns) /
                                    (timing->train_packets * bc_timing_slot_s(timing));
        }
    }
    work *= played_s / self->gap_s / self->log->count;
    return (uint32_t)fmax(
        1, fmin(ceil(work / MOST_WORK), floor((double)plan->segment_count / LEAST_CHANNELS)));
}

/* The share of the plan's bandwidth that a run plays. */
static double sampled_share(const bc_sim_crowd_run *run, const bc_plan *plan)
{
    double rate = 0;
    for (uint32_t i = 0; run->stride > 1 && i < plan->segment_count; i++)
        rate += bc_sim_crowd_plays(run, i + 1) ? bc_plan_timing(plan, i)->channel_rate : 0;
    return run->stride > 1 ? rate / bc_plan_bandwidth(plan) : 1;
}

static bc_status play_windows(steady_audience *self, const bc_sim_scenario *scenario,
                              bc_sim_steady_load *load, bc_error *error)
{
    const bc_timing *timing = &scenario->plan->timing;
    double lease_s = 0;
    for (uint32_t i = 0; i < scenario->plan->segment_count; i++)
        lease_s = fmax(lease_s, bc_lease_terms_make(bc_plan_timing(scenario->plan, i)).longest_s);
    double counted_s = COUNTED_LEASES * lease_s;
    double outage_s = scenario->conditions.shared_outage.length_s;
    int windows = (int)fmin(fmax(LEAST_WINDOWS, VIEWERS_TO_DRAW / load->viewers), MOST_WINDOWS);
    uint32_t stride = choose_stride(self, scenario->plan,
                                    windows * (WARM_UP_LEASES + COUNTED_LEASES + 1) * lease_s);
    double packets = 0, requests = 0, shares = 0;
    load->requests_after_outage = NAN;
    for (int i = 0; i < windows; i++) {
        /* All the leases begin together, so the outage is moved about among them. */
        double from_s = (WARM_UP_LEASES + bc_random_unit(&self->random)) * lease_s;
        double until_s = from_s + counted_s;
        bc_sim_crowd_run run = {
            .scenario = scenario,
            .seed = bc_random_next(&self->random),
            .outage = {until_s, outage_s},
            .end_ns = bc_ns(until_s + (outage_s > 0 ? outage_s + 1 : 0)),
            .from_ns = bc_ns(from_s),
            .until_ns = bc_ns(until_s),
            .stride = stride,
            .first_object = (uint32_t)i % stride,
        };
        BC_TRY(draw_members(self, &run, error));
        bc_sim_crowd_counts counts;
        BC_TRY(bc_sim_crowd_play(&run, &counts, error));
        packets += (double)counts.packets;
        shares += sampled_share(&run, scenario->plan);
        requests += (double)counts.requests * stride;
        if (outage_s > 0)
            load->requests_after_outage =
                fmax(load->requests_after_outage, (double)counts.requests_after_outage * stride);
    }
    double packets_per_s = packets / (shares * counted_s);
    load->payload_bps = packets_per_s * 8 * timing->symbol_bytes;
    load->wire_bps =
        packets_per_s * packet_bits(scenario->plan) + bc_beacon_wire_bps(timing->bitrate_bps);
    load->requests_per_s = requests / (windows * counted_s);
    return BC_OK;
}

bc_status bc_sim_measure_steady_load(const bc_sim_scenario *scenario, bc_sim_steady_load *load,
                                     bc_error *error)
{
    steady_audience self = {.log = scenario->listening_log, .random = {~scenario->seed}};
    double played_s = 0;
    for (uint32_t i = 0; i < self.log->count; i++) {
        played_s += self.log->viewings[i].played_s / self.log->count;
        self.longest_ns = BC_MAX(self.longest_ns, self.log->viewings[i].end_ns);
    }
    if (!(played_s > 0)) {
        *load = (bc_sim_steady_load){load->viewers, NAN, NAN, NAN, NAN};
        return BC_OK;
    }
    self.gap_s = played_s / load->viewers;
    bc_status status = play_windows(&self, scenario, load, error);
    free(self.members);
    return status;
}
