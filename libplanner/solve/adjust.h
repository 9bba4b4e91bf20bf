/* From the smooth costs that guided the search to the exact ones that are promised. */
#ifndef BC_LIBPLANNER_SOLVE_ADJUST_H
#define BC_LIBPLANNER_SOLVE_ADJUST_H

#include "libplanner/solve/solver.h"

/*
 * Puts `solver->best`, whose risks are set, in the exact view, and moves its cuts to suit. It takes
 * bounded effort, even after a cancel.
 */
bc_status bc_adjust(bc_solver *solver);

#endif
