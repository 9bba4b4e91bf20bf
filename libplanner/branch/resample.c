#include "libplanner/branch/resample.h"

#include "support/array.h"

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

bool bc_resample(bc_assignment *assignment, bc_random *random, uint32_t node, uint32_t segments)
{
    bc_node_schedule *draft = bc_assignment_edit(assignment, node);
    bc_assignment_update_entry(assignment, node);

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
