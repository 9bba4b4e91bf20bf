/* A first sketch, with no LP: the optimised broadcast of linear media, applied to each route. */
#ifndef BC_LIBPLANNER_SOLVE_SEED_H
#define BC_LIBPLANNER_SOLVE_SEED_H

#include "libplanner/solve/solver.h"

/*
 * Finds the least delays for which the channels suffice, if every route makes each segment as long
 * as its deadline allows and each portion takes the cuts of the route that needs most. It leaves
 * the schedules open. Its effort is bounded, and it does not stop early.
 */
bc_status bc_seed(bc_solver *solver, bc_sketch *sketch);

#endif
