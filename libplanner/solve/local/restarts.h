/* Random restarts of the alternation of cuts and schedules, to leave its local minima. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_RESTARTS_H
#define BC_LIBPLANNER_SOLVE_LOCAL_RESTARTS_H

#include "libplanner/solve/local/moves.h"

/*
 * Schedules each subproblem afresh from perturbed cuts, until it meets its bound or `patience`
 * attempts in a row have failed. For BC_EVALUATE_PINNED.
 */
bc_status bc_restart_schedules(bc_local_search *search, uint32_t patience);

#endif
