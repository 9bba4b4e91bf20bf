/*
 * packet_search.h for a path with one lane. Its state is then just the load done and the time, so
 * dynamic programming over the states that no other dominates is far quicker than a search.
 */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_SINGLE_LANE_H
#define BC_LIBPLANNER_SOLVE_EXACT_SINGLE_LANE_H

#include "libplanner/solve/exact/packet_query.h"

/* `steps` has hold(l) for each visit, and `least_hold` is a line under them all. */
bc_status bc_single_lane_search(bc_solver *solver, const bc_packet_query *query,
                                const bc_point_list *const *steps, bc_affine least_hold,
                                bc_packet_schedule *found);

#endif
