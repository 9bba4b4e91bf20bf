/* From the best candidate to a plan and its promises. */
#ifndef BC_LIBPLANNER_SOLVE_FINISH_FINISH_H
#define BC_LIBPLANNER_SOLVE_FINISH_FINISH_H

#include "libplanner/solve/model/solver.h"

/*
 * Adjusts `solver->best` to the exact costs, cuts it into segments, and works out each promise from
 * those alone. It takes bounded effort, even after a cancel. Besides memory, it fails if the
 * network cannot be served.
 */
bc_status bc_finish(bc_solver *solver, bc_plan **plan, bc_error *error);

#endif
