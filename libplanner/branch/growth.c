#include "libplanner/branch/growth.h"

#include "support/array.h"

#define LOAD_TOLERANCE 1e-9
#define LEAD_STEPS     80 /* of bisection: a lead is reported, so it is found to the last bit */
#define PREFETCH_STEPS 20

uint32_t bc_growth_segments(const bc_growth *growth, double load_s, uint32_t most)
{
    const bc_graph *graph = growth->graph;
    double dues_s[BC_MAX_CAPACITY]; /* of the last segments */
    double due_sum_s = 0, cut_s = 0;
    uint32_t count = 0, terms = 0;
    for (; cut_s < load_s * (1 - LOAD_TOLERANCE) && count <= most; count++) {
        if (count > 0 || !growth->is_prefetch_whole) {
            double *due_s = &dues_s[terms % growth->lanes];
            due_sum_s -= terms++ < growth->lanes ? 0 : *due_s;
            *due_s = bc_graph_time_at(graph, growth->node, cut_s);
            due_sum_s += *due_s;
        }
        uint32_t lanes = BC_MIN(terms, growth->lanes);
        double early_s = growth->prefetched_s + lanes * growth->lead_s;
        if (growth->longest_lead_s > 0)
            early_s = BC_MIN(early_s, lanes * growth->longest_lead_s);
        cut_s = (early_s + due_sum_s) * graph->problem->timing.channel_rate;
    }
    return count;
}

/* `unknown_s` is a field of `growth`. */
static double bisect(const bc_growth *growth, double *unknown_s, double load_s, uint32_t segments,
                     int steps)
{
    double low_s = 0, high_s = load_s / growth->graph->problem->timing.channel_rate;
    for (int step = 0; step < steps; step++) {
        *unknown_s = (low_s + high_s) / 2;
        *(bc_growth_segments(growth, load_s, segments) <= segments ? &high_s : &low_s) = *unknown_s;
    }
    return low_s;
}

double bc_growth_least_lead_s(bc_growth growth, double load_s, uint32_t segments)
{
    return bisect(&growth, &growth.lead_s, load_s, segments, LEAD_STEPS);
}

double bc_growth_least_prefetch_s(bc_growth growth, double load_s, uint32_t segments)
{
    return bisect(&growth, &growth.prefetched_s, load_s, segments, PREFETCH_STEPS);
}
