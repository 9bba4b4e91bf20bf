/* What no policy can beat. */
#ifndef BC_LIBPLANNER_BRANCH_BOUND_H
#define BC_LIBPLANNER_BRANCH_BOUND_H

#include "libplanner/branch/graph.h"

/* A weighted delay that no verified plan of `channels` beats. */
double bc_bound_delay_s(const bc_graph *graph, uint32_t channels);

#endif
