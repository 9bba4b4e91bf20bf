/* Branch and bound, first over allocations and then over schedules. */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_BRANCH_AND_BOUND_H
#define BC_LIBPLANNER_SOLVE_EXACT_BRANCH_AND_BOUND_H

#include "libplanner/solve/model/solver.h"

/*
 * Improves `solver->best` and raises the lower bound, until they meet or it has to stop. They can
 * meet only where the model is linear. For BC_METHOD_ROUND_ROBIN it tries no other schedule, but
 * the bound still holds for all.
 */
bc_status bc_branch_and_bound(bc_solver *solver);

/* The same for the schedules of the best allocation alone. It leaves the bound as it is. */
bc_status bc_branch_and_bound_schedules(bc_solver *solver);

#endif
