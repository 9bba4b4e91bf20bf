#include "libplanner/lookahead/airtime.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define STEPS_PER_E   300.0
#define STEPS         7800 /* from the smallest packet to the largest title */
#define LEAST_IDEAL_S 1e-6

bool bc_airtime_table_init(bc_airtime_table *table, const bc_graph *graph)
{
    const bc_problem *problem = graph->problem;
    *table = (bc_airtime_table){problem, .least_load_s = LEAST_IDEAL_S};
    if (problem->timing.network.ideal)
        return true;
    table->least_load_s =
        8.0 * bc_repair_smallest_segment_bytes(problem->repair) / problem->timing.bitrate_bps;
    table->entries = bc_array_new(STEPS, sizeof *table->entries);

    /* In seconds of load, which is close enough for a share of the risk. */
    uint32_t *loads = bc_array_new(graph->node_count, sizeof *loads);
    for (uint32_t i = 0; loads && i < graph->node_count; i++)
        loads[i] = (uint32_t)fmin(ceil(graph->nodes[i].load_s), UINT32_MAX);
    double most = 0;
    bool has_memory =
        table->entries && loads && bc_graph_walk_downloads(graph, loads, &most) == BC_OK;
    table->risk_per_load = (1 - problem->timing.network.confidence) / fmax(1, most);
    free(loads);
    return has_memory;
}

double bc_airtime_risk(const bc_airtime_table *table, double load_s)
{
    return table->risk_per_load * load_s;
}

/* A burst and a train count as fixed times. Rounding adds a row and two slots to a burst. */
static bc_airtime find_airtime(const bc_airtime_table *table, double load_s)
{
    const bc_timing *timing = &table->problem->timing;
    uint64_t size_bytes = (uint64_t)(load_s * timing->bitrate_bps / 8) + 1;
    bc_code code;
    if (!bc_repair_choose(table->problem->repair, size_bytes,
                          bc_airtime_risk(table, load_s) / exp(1 / STEPS_PER_E), &code))
        return (bc_airtime){.sending_s = INFINITY};
    double slot_s = bc_timing_slot_s(timing) * (1 + BC_CLOCK_DRIFT);
    double burst_slots = (double)bc_timing_burst_slots(timing);
    double slots = (double)code.listen_slots - burst_slots;
    double fixed_s = bc_timing_cost(timing, size_bytes, &code).ready_s - slots * slot_s -
                     (timing->train_packets - 1) * slot_s + BC_TRAIN_S + timing->network.leave_s;
    return (bc_airtime){(slots + (burst_slots > 0 ? code.blocks + 2 : 0)) * slot_s *
                            timing->channel_rate,
                        fixed_s, (double)bc_code_cycle_bytes(&code, timing->symbol_bytes)};
}

bc_airtime bc_airtime_of(bc_airtime_table *table, double load_s)
{
    if (!table->entries)
        return (bc_airtime){load_s, 0, load_s * table->problem->timing.bitrate_bps / 8};
    double step = fmax(0, ceil(STEPS_PER_E * log(load_s / table->least_load_s)));
    if (step >= STEPS)
        return (bc_airtime){.sending_s = INFINITY};
    bc_airtime *entry = &table->entries[(size_t)step];
    if (entry->sending_s == 0)
        *entry = find_airtime(table, table->least_load_s * exp(step / STEPS_PER_E));
    return *entry;
}
