/* Drawing a new schedule for a node. */
#ifndef BC_LIBPLANNER_BRANCH_RESAMPLE_H
#define BC_LIBPLANNER_BRANCH_RESAMPLE_H

#include "libplanner/branch/assignment.h"
#include "support/random.h"

static inline bool bc_chance(bc_random *random, double probability)
{
    return bc_random_unit(random) < probability;
}

/* Applies random head parameters that need at most `segments`, or returns false and changes
 * nothing. */
bool bc_resample(bc_assignment *assignment, bc_random *random, uint32_t node, uint32_t segments);

/*
 * Recuts a node into as many segments as before, for the sake of its successors. A larger head
 * moves work into its predecessors' idle time, and a cap moves idle time from one lane to another.
 */
bool bc_resample_idle_time(bc_assignment *assignment, bc_random *random, uint32_t node);

#endif
