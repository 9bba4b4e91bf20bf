/* From the smooth costs that guided the search to the exact ones that are promised. */
#ifndef BC_LIBPLANNER_SOLVE_FINISH_EXACT_COSTS_H
#define BC_LIBPLANNER_SOLVE_FINISH_EXACT_COSTS_H

#include "libplanner/solve/model/solver.h"

/*
 * Puts `solver->best`, whose risks are set, in the exact cost form, and moves its cuts to suit. It
 * takes bounded effort, even after a cancel.
 */
bc_status bc_adjust_to_exact_costs(bc_solver *solver);

#endif
