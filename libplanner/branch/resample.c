#include "libplanner/branch/resample.h"

#include <math.h>

#include "support/array.h"

/* The chances here only steer a random search, and its results depend little on them. */
#define TWO_LANE_CHANCE 0.15
#define LONGEST_LEAD    2
#define LEAD_STEPS      10 /* of bisection */

static bc_head_params draw_params(bc_random *random, uint32_t lanes, uint32_t segments)
{
    bc_head_params params = {.early = 1};
    params.overrun = bc_chance(random, 0.2) ? bc_random_unit(random) : bc_random_below(random, 2);
    uint32_t most_early = BC_MIN(BC_MIN(lanes, segments), BC_MAX_EARLY);
    if (most_early > 1 && bc_chance(random, 0.25)) {
        params.early = 2 + bc_random_below(random, most_early - 1);
        params.lead = bc_chance(random, 0.3) ? 1 : 1.7 * bc_random_unit(random);
    }
    return params;
}

/* The largest head that one lane of every predecessor could prefetch, given to it alone. */
static double fill_lane_s(const bc_assignment *assignment, uint32_t node, uint32_t lane)
{
    const bc_graph_node *whole = &assignment->graph->nodes[node];
    double idle_from_s = -INFINITY;
    for (uint32_t i = 0; i < whole->previous_count; i++)
        idle_from_s =
            fmax(idle_from_s, bc_assignment_idle_from_s(assignment, whole->previous[i], lane));
    return bc_cost_table_fit(assignment->cutter.costs, whole->load_s, -idle_from_s).load_s;
}

/* Gives the head a whole lane, and prefetches as little of the second segment as will do. */
static bool prefetch_on_two_lanes(bc_assignment *assignment, bc_random *random, uint32_t node,
                                  uint32_t segments)
{
    bc_node_schedule *draft = assignment->draft;
    double head_s = fill_lane_s(assignment, node, bc_random_below(random, 2));
    if (bc_chance(random, 0.3))
        head_s *= 1 - 0.5 * bc_random_unit(random);
    double low = 0, high = LONGEST_LEAD;
    for (int step = 0; step < LEAD_STEPS; step++) {
        double lead = (low + high) / 2;
        draft->params = (bc_head_params){.head_s = head_s, .overrun = 1, .early = 2, .lead = lead};
        *(bc_cut(&assignment->cutter, node, segments, draft, NULL) ? &high : &low) = lead;
    }
    draft->params = (bc_head_params){.head_s = head_s, .overrun = 1, .early = 2, .lead = high};
    return bc_assignment_apply(assignment, node, segments);
}

bool bc_resample(bc_assignment *assignment, bc_random *random, uint32_t node, uint32_t segments)
{
    bc_node_schedule *draft = bc_assignment_edit(assignment, node);
    bc_assignment_update_entry(assignment, node);

    if (segments > 1 && assignment->graph->lanes > 1 && node > 0 &&
        bc_chance(random, TWO_LANE_CHANCE))
        return prefetch_on_two_lanes(assignment, random, node, segments);

    /* A head that needs no prefetch leaves the most to the siblings. */
    double free_s = bc_cut_free_head_s(&assignment->cutter, node, draft);
    draft->params = (bc_head_params){.head_s = free_s, .overrun = 1, .early = 1};
    bool may_be_free = free_s > 0 && bc_chance(random, 0.8) &&
                       bc_cut(&assignment->cutter, node, segments, draft, NULL);
    if (!may_be_free)
        draft->params = draw_params(random, assignment->graph->lanes, segments);

    /* A head above the least changes when each lane falls idle, which may suit the successors. */
    double head_s = bc_cut_least_head_s(&assignment->cutter, node, segments, draft);
    if (may_be_free)
        head_s = free_s - (bc_chance(random, 0.3) ? 0 : bc_random_unit(random) * (free_s - head_s));
    else if (bc_chance(random, 0.3))
        head_s *= 1 + 0.6 * bc_random_unit(random);
    draft->params.head_s = head_s;
    return bc_assignment_apply(assignment, node, segments);
}

bool bc_resample_idle_time(bc_assignment *assignment, bc_random *random, uint32_t node)
{
    const bc_graph_node *whole = &assignment->graph->nodes[node];
    bc_node_schedule *draft = bc_assignment_edit(assignment, node);
    bc_head_params *params = &draft->params;
    uint32_t segments = draft->segments;
    if (segments == 1 || whole->previous_count == 0)
        return false;
    if (bc_chance(random, 0.7)) {
        double share = 0.2 * bc_random_unit(random);
        params->head_s += share * bc_random_unit(random) * whole->load_s;
    }
    if (bc_chance(random, 0.5)) {
        params->cap_s =
            bc_chance(random, 0.2) ? 0 : (0.1 + 0.4 * bc_random_unit(random)) * whole->load_s;
        double least_s = bc_cut_least_head_s(&assignment->cutter, node, segments, draft);
        params->head_s = fmax(params->head_s, least_s);
    }
    return bc_assignment_apply(assignment, node, segments);
}
