/*
 * Spatial branch and bound, for small titles on a real network or with a variable bit rate.
 *
 * There the costs are not convex, so beside allocations and lanes it also divides the intervals in
 * which cuts and loads may lie (bound/relaxation.h). It always expands the node with the least
 * bound, so that bound holds for every plan, whenever it stops.
 */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_SPATIAL_H
#define BC_LIBPLANNER_SOLVE_EXACT_SPATIAL_H

#include "libplanner/solve/bound/envelope.h"

/*
 * Raises the lower bound and improves `solver->best`, which is in the exact cost form, until they
 * are within a relative `gap` or it has to stop. With `by_packets`, nodes also use packet_plan.h.
 */
bc_status bc_spatial_branch_and_bound(bc_solver *solver, bc_envelopes *envelopes, double gap,
                                      bool by_packets);

#endif
