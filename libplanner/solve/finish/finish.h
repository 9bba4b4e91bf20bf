/* From the best candidate to a plan and its promises. */
#ifndef BC_LIBPLANNER_SOLVE_FINISH_FINISH_H
#define BC_LIBPLANNER_SOLVE_FINISH_FINISH_H

#include "libplanner/solve/model/solver.h"

/*
 * Cuts the portions as `solver->best` says, after bc_refine_with_exact_costs(), and works out each
 * promise from the segments alone. Besides memory, it fails if the network cannot be served.
 */
bc_status bc_finish(bc_solver *solver, bc_plan **plan, bc_error *error);

#endif
