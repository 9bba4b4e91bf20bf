/* What no verified plan beats. */
#ifndef BC_LIBPLANNER_BRANCH_BOUND_H
#define BC_LIBPLANNER_BRANCH_BOUND_H

#include "libplanner/branch/graph.h"
#include "libplanner/optimiser.h"

typedef struct bc_branch_bound_request {
    uint32_t channels;      /* on offer */
    uint32_t used_channels; /* by a plan that meets... */
    double delay_s;         /* ...this weighted delay */
    uint64_t most_work;     /* in steps of some nanoseconds */
} bc_branch_bound_request;

/*
 * Sets the lower bounds in `stats`: on the channels that meet the delay, and on the delay with the
 * channels on offer. Fails only when out of memory.
 */
bc_status bc_bound_branches(const bc_graph *graph, const bc_branch_bound_request *request,
                            bc_solve_stats *stats);

#endif
