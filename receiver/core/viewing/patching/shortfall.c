#include "receiver/core/viewing/patching/shortfall.h"

#include <math.h>

#include "receiver/core/viewing/lanes/urgency.h"
#include "support/array.h"

#define FALSE_ALARM_RISK 1e-6 /* that the planned loss looks excessive */

/* How long a lane listens, on average, for one more symbol of a given block. */
static double symbol_interval_s(const bc_plan *plan, uint32_t segment)
{
    return bc_timing_slot_s(bc_plan_timing(plan, segment)) * plan->segments[segment].code.blocks /
           (1 - plan->timing.network.loss);
}

/* When a lane will be through a download: by multicast, or else by the origin at its deadline. */
static double finish_s(const bc_queues *queues, const bc_reception *reception, double position_s)
{
    const bc_plan *plan = queues->context->plan;
    const bc_segment *segment = &plan->segments[reception->segment];
    const bc_collector *collector = bc_segment_store_collector(queues->store, reception->segment);
    uint32_t last = segment->code.blocks - 1;
    double multicast_s = reception->listen_s + bc_collector_lacks(collector, last) *
                                                   symbol_interval_s(plan, reception->segment);
    double last_due_s = reception->offset_s + segment->duration_s * last / (last + 1) - position_s;
    return fmin(multicast_s, fmax(reception->listen_s, last_due_s));
}

double bc_shortfall_take_turn(const bc_queues *queues, bc_reception *reception, double turn_s,
                              double position_s)
{
    const bc_context *context = queues->context;
    const bc_network *network = &context->plan->timing.network;
    double joins_s =
        reception->state == BC_RECEPTION_COLLECTING ? reception->joined_s - context->now_s : turn_s;
    reception->listen_s = fmax(0, joins_s + bc_timing_join_s(network));
    return finish_s(queues, reception, position_s) + network->leave_s;
}

/* With no lane, nothing ever flows. */
static void project_pooled(const bc_queues *queues, double position_s)
{
    double free_s[BC_MAX_CAPACITY] = {queues->limit > 0 ? 0 : INFINITY};
    bc_urgency order = bc_urgency_begin(queues);
    for (bc_reception *each; (each = bc_urgency_next(&order));) {
        double *lane_s = bc_urgency_first_free(free_s, queues->limit);
        *lane_s = bc_shortfall_take_turn(queues, each, *lane_s, position_s);
    }
}

void bc_shortfall_project(const bc_queues *queues, double position_s)
{
    if (queues->is_pooled) {
        project_pooled(queues, position_s);
        return;
    }
    for (const bc_lane *lane = queues->lanes; lane < queues->lanes + queues->group_count; lane++) {
        double free_s = fmax(0, lane->free_s - queues->context->now_s);
        if (lane->active)
            free_s = bc_shortfall_take_turn(queues, lane->active, 0, position_s);
        for (bc_reception *queued = lane->first; queued; queued = queued->next)
            free_s = bc_shortfall_take_turn(queues, queued, free_s, position_s);
    }
}

/*
 * This goes by the mean loss, where the plan allows for the worst that is likely. So on the planned
 * network a shortfall shows about as seldom as a stall would.
 */
bc_shortfall bc_shortfall_of(const bc_downloads *downloads, const bc_reception *reception,
                             uint32_t block, double needed_s)
{
    const bc_plan *plan = downloads->context->plan;
    const bc_code *code = &plan->segments[reception->segment].code;
    double interval_s = symbol_interval_s(plan, reception->segment);
    double due_s = needed_s - BC_DECODE_S - bc_timing_block_decode_s(&plan->timing, code);
    double listen_s = reception->listen_s;
    double coming = fmax(0, due_s - listen_s) / interval_s;
    uint32_t lacking =
        bc_collector_lacks(bc_segment_store_collector(downloads->store, reception->segment), block);
    return (bc_shortfall){
        .due_s = due_s,
        .spare_s = due_s - listen_s - lacking * interval_s,
        .lacking = lacking,
        .symbols = (uint32_t)fmax(0, round(lacking - coming)),
        .coming_rows =
            (uint32_t)fmin(code->total_symbols, coming / (1 - plan->timing.network.loss)),
    };
}

/*
 * Where m losses are expected, k > m or more have a probability below exp(-(k ln(k / m) - k + m)):
 * the Chernoff bound.
 */
static bool is_excessive(const bc_plan *plan, uint64_t packets, uint64_t lost, uint64_t in_bursts)
{
    double m = fmax(0.05, (double)(packets + lost) * plan->timing.network.loss);
    double k = (double)lost - (double)in_bursts;
    return k > m && k * log(k / m) - k + m > -log(FALSE_ALARM_RISK);
}

bool bc_shortfall_exceeds_plan(const bc_context *context, const bc_reception *reception)
{
    const bc_stats *all = &context->stats;
    const bc_loss_counter *own = &reception->counts;
    uint64_t burst = bc_timing_burst_slots(&context->plan->timing); /* of which each may have one */
    uint64_t own_burst = bc_timing_burst_slots(bc_plan_timing(context->plan, reception->segment));
    return is_excessive(context->plan, own->packets, own->lost_packets,
                        BC_MIN(own_burst, own->longest_gap)) ||
           is_excessive(context->plan, all->packets, all->lost_packets, all->joins * burst);
}

/* Any packet may start a run of losses, so its risk is taken far lower than a download's. */
double bc_shortfall_longest_quiet_s(const bc_timing *timing)
{
    const bc_network *network = &timing->network;
    double lost = network->loss > 0 ? 2 * log(FALSE_ALARM_RISK) / log(network->loss) : 0;
    return bc_timing_join_s(network) + network->burst_s + network->jitter_s + BC_SEND_TICK_S +
           BC_READ_TICK_S + (2 * timing->train_packets + lost) * bc_timing_slot_s(timing);
}
