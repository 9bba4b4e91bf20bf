/* From windows to a plan, in which the timing model gives each channel its exact rate. */
#ifndef BC_LIBPLANNER_LOOKAHEAD_EMIT_H
#define BC_LIBPLANNER_LOOKAHEAD_EMIT_H

#include "libplanner/lookahead/recut.h"

/* The plan has been measured by the verifier, and has its delays. Destroy it even if this fails. */
bc_status bc_lookahead_emit(const bc_recutter *recutter, const bc_windows *windows, bc_plan **plan,
                            bc_error *error);

/*
 * Does the same for a plan from bc_problem_cut(), with a given rate for each segment, of at most a
 * lane's. Whether the clients have the capacity for it is for bc_lookahead_check_clients() to say.
 */
bc_status bc_lookahead_take_rates(const bc_problem *problem, const double *rates, bc_plan *plan,
                                  bc_error *error);

#endif
