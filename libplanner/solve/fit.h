/* The best cuts and schedules for a given allocation of channels. */
#ifndef BC_LIBPLANNER_SOLVE_FIT_H
#define BC_LIBPLANNER_SOLVE_FIT_H

#include "libplanner/solve/solver.h"

/*
 * Moves the scope's cuts to suit the schedules as they stand, and gives the scope's delay. That is
 * INFINITY, and the cuts are of no use, if it cannot be less than `cutoff_s`.
 */
bc_status bc_fit_cuts(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope, double cutoff_s,
                      double *delay_s);

/* Pins every download of a route, on the best lanes that it finds for the cuts as they stand. */
bc_status bc_fit_lanes(bc_solver *solver, bc_sketch *sketch, uint32_t route);

/* Pins a route's downloads to its lanes in turn. `need_s` is left as it was. */
void bc_fit_round_robin(bc_sketch *sketch, uint32_t route);

/* Alternates lanes and cuts while that helps. It pins every download even if it has to stop. */
bc_status bc_fit_both(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope, double *delay_s);

/*
 * The same from scratch, and with more care. It pins the last `first_pinned` downloads, then ever
 * more, and each time lets the cuts adapt while the earlier downloads are still open.
 */
bc_status bc_fit_by_diving(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope,
                           uint32_t first_pinned, double *delay_s);

/* Sets the solver's scope to the next part of the title that `done` does not mark, and marks it. */
bool bc_fit_next_scope(bc_solver *solver, const bc_sketch *sketch, uint32_t pieces, bool *done,
                       uint32_t *cursor);

#endif
