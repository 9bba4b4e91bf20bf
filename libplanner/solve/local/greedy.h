/* The starting candidate: the optimised broadcast of linear media, applied to each path. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_GREEDY_H
#define BC_LIBPLANNER_SOLVE_LOCAL_GREEDY_H

#include "libplanner/solve/model/solver.h"

/*
 * Finds the least delays for which the channels suffice, if every path makes each segment as long
 * as its deadline allows and each portion takes the cuts of the path that needs most. It leaves
 * the schedules preemptive. Its effort is bounded, and it does not stop early.
 */
bc_status bc_greedy_start(bc_solver *solver, bc_candidate *candidate);

#endif
