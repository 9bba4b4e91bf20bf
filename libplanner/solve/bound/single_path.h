/* Lower bounds that need no LP, because they take each path alone (section III-E). */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_SINGLE_PATH_H
#define BC_LIBPLANNER_SOLVE_BOUND_SINGLE_PATH_H

#include "libplanner/solve/model/solver.h"

/* The channels that a portion may have. */
typedef struct bc_channel_range {
    uint32_t least;
    uint32_t most;
} bc_channel_range;

/* Fig. 3: the least delay of a path of two portions, on two lanes with a rate of at least 1. */
double bc_bound_two_lanes_s(const double loads_s[2], const uint32_t counts[2], double rate);

/* Equation (9): holds for every allocation within `ranges`, which has one for each portion. */
double bc_bound_ranges_s(bc_solver *solver, const bc_channel_range *ranges);

/* Raises the solver's lower bound by Lagrangian relaxation of constraint (1). Effort is bounded. */
bc_status bc_bound_by_price(bc_solver *solver);

#endif
