/* The branching rules that both trees use. */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_BRANCHING_H
#define BC_LIBPLANNER_SOLVE_EXACT_BRANCHING_H

#include "libplanner/solve/bound/single_path.h"

/* Every allocation. A portion that no path visits keeps one channel. */
void bc_ranges_set_all(const bc_model *model, bc_channel_range *ranges);

/*
 * Narrows the ranges by constraint (1), as an equation if `uses_all`. Returns the channels at the
 * top of the ranges, or 0 if they hold no allocation.
 */
uint64_t bc_ranges_tighten(const bc_model *model, bc_channel_range *ranges, bool uses_all);

/* The portion whose range is widest for its weight, or BC_NONE if all are settled. */
uint32_t bc_ranges_choose_portion(const bc_model *model, const bc_channel_range *ranges);

/* The longest a cohort may wait in a plan as good as the best, if the others wait `delays_s`. */
double bc_most_delay_s(const bc_solver *solver, uint32_t cohort, const double *delays_s);

/*
 * The path with preemptive downloads in `relaxed` whose real schedule, in `scheduled`, adds most to
 * the weighted delay. BC_NONE if none adds anything.
 */
uint32_t bc_choose_path_to_pin(const bc_candidate *relaxed, const bc_candidate *scheduled);

/*
 * Pins the last preemptive download of a path. Returns the number of lanes to try for it: those in
 * use, and one more, since unused lanes are alike.
 */
uint32_t bc_pin_next(bc_candidate *relaxed, uint32_t path, uint32_t **lane);

#endif
