/* The paper's approximation algorithm (section III-G): the baseline for the other methods. */
#ifndef BC_LIBPLANNER_SOLVE_PAPER_GUIDED_SEARCH_H
#define BC_LIBPLANNER_SOLVE_PAPER_GUIDED_SEARCH_H

#include "libplanner/solve/model/solver.h"

/*
 * The guided local search of Fig. 4, from `solver->best`. For BC_METHOD_PAPER_CHEAP it searches
 * schedules only at a local minimum, as for Table II.
 */
bc_status bc_paper_guided_search(bc_solver *solver);

#endif
