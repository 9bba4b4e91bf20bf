/*
 * A quick Lagrangian bound, for titles of any size. Constraint (1) is replaced by a price p for
 * each channel, which the paths through a portion share by weight:
 *
 *     bound(p) = sum over paths j of min over t of (w(j) t + p channels(j, t))  -  p (K - |E|)
 *
 * channels(j, t) is bc_single_path_channels(). It ignores that a path must skip ahead for its later
 * portions, so the bound is close only where first portions decide. decomposition.h is stronger.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_CHANNEL_PRICE_H
#define BC_LIBPLANNER_SOLVE_BOUND_CHANNEL_PRICE_H

#include "libplanner/solve/model/solver.h"

/* Raises the solver's lower bound to the best bound(p), within a small budget of its own. */
bc_status bc_bound_by_price(bc_solver *solver);

#endif
