/* Bounds and plans for a whole title, from packet_search.h on each of its paths. */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_PACKET_PLAN_H
#define BC_LIBPLANNER_SOLVE_EXACT_PACKET_PLAN_H

#include "libplanner/solve/exact/packet_search.h"

/* Whether some path of the best candidate starts with a segment of few packets. */
bool bc_has_short_segments(const bc_solver *solver);

/*
 * Raises each cohort's bound for the allocations within `ranges`, as far as is needed to show that
 * they cannot beat the best delay. If the paths' schedules promise better, it offers a plan of
 * them. Each search may take `work`, and `was_cut_short` says whether one needed more.
 */
bc_status bc_plan_by_packets(bc_envelopes *envelopes, const bc_channel_range *ranges, uint64_t work,
                             double *cohort_bounds_s, bool *was_cut_short);

#endif
