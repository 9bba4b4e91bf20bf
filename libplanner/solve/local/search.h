/* Local search over allocations, guided by the bound for preemptive schedules. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_SEARCH_H
#define BC_LIBPLANNER_SOLVE_LOCAL_SEARCH_H

#include "libplanner/solve/model/solver.h"

/* Improves `solver->best` within a bounded effort. For BC_METHOD_ROUND_ROBIN it keeps to that. */
bc_status bc_search(bc_solver *solver);

/* The same from another allocation, with less effort. It gives up early if that is no better. */
bc_status bc_search_from(bc_solver *solver, const uint32_t *counts);

/* Takes the channels that do not help out of `solver->best`. */
bc_status bc_search_trim(bc_solver *solver);

#endif
