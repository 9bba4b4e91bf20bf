/*
 * An exact test of one path's delay on a real network, where segments are a few packets long and no
 * line describes their cost.
 *
 * It is a depth-first search over the size and the lane of each segment, in playback order. Only
 * sizes that fill their last packet need be tried: filling it costs no time, and makes the next
 * segment shorter and due later. bound/single_path.h prunes, and so do states that failed before.
 */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_PACKET_SEARCH_H
#define BC_LIBPLANNER_SOLVE_EXACT_PACKET_SEARCH_H

#include "libplanner/solve/exact/packet_query.h"

/*
 * Returns BC_OK with a schedule that meets the delay, BC_ERR_INFEASIBLE if there is none, or
 * BC_AGAIN if the work ran out first. In those cases, and out of memory, `found` stays as it was.
 */
bc_status bc_packet_search(bc_envelopes *envelopes, const bc_packet_query *query,
                           bc_packet_schedule *found);

#endif
