/* From the smooth costs that guided the search to the exact ones that are promised. */
#ifndef BC_LIBPLANNER_SOLVE_FINISH_EXACT_COSTS_H
#define BC_LIBPLANNER_SOLVE_FINISH_EXACT_COSTS_H

#include "libplanner/solve/model/solver.h"

/*
 * Removes a pinned candidate's empty segments and shares out the risk. Outside the paper's model,
 * it then puts it in the exact cost form, and moves its cuts to suit until the solver has to stop.
 */
bc_status bc_refine_with_exact_costs(bc_solver *solver, bc_candidate *candidate, double *delay_s);

/* The same within `work`, for a candidate that then replaces the best if it is better. */
bc_status bc_offer_with_exact_costs(bc_solver *solver, bc_candidate *candidate, uint64_t work);

#endif
