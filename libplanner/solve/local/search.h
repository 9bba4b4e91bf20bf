/*
 * Local search over allocations, guided by the bound for preemptive schedules.
 *
 * 1. It moves channels between whole levels. In a tree, one ending gains nothing from a channel
 *    until all the others have one too.
 * 2. It moves channels one at a time. A move refits only the nearest 128 segments, and a portion on
 *    which the duals put no price is not offered a channel.
 * 3. Where portions tie, it moves channels to or from a group (a portion's successors, a level, or
 *    one path) and settles the rest around it. Each gain buys more effort for this.
 * 4. It finds real schedules by alternating best lanes and best cuts, and by diving: it pins the
 *    last downloads first, and lets the cuts adapt while the earlier ones are still preemptive. It
 *    restarts from perturbed cuts, branches briefly on the schedules, and tries lanes taken in
 *    turn, which are close to the best where there are many.
 * 5. If those fall short of the bound, it moves channels again, now judging by real schedules.
 */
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
