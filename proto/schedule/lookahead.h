/*
 * Checking a plan that looks ahead. This shares no code with the optimiser.
 *
 * A segment's *distance* is the least playback before its first byte can be needed, given the
 * choices that are settled. A receiver listens to a segment that it lacks whenever
 *
 *     distance <= ready,
 *
 * the time that its download takes. A distance falls no faster than time passes, so every segment
 * is in time on every walk if it is on the first: the delay is the most by which `ready` exceeds
 * the distance at the start. What is left to prove is that the channels fit the receiver.
 *
 * A group that has been left flows for `leave` more. So whatever flows now was, that long ago, at
 *
 *     0 < distance <= ready + leave,
 *
 * and the rates of such segments are added up at every position: while a portion's choice is open,
 * and then on each of its links. An early choice, or a condition of the story, only takes some
 * away.
 */
#ifndef BC_PROTO_SCHEDULE_LOOKAHEAD_H
#define BC_PROTO_SCHEDULE_LOOKAHEAD_H

#include "proto/schedule/download_list.h"

/* A receiver that has room joins this much sooner for a segment that is sure to be played. */
#define BC_HEAD_START_S 2.0

/* Fails with BC_ERR_LIMIT if a plan of this size would take too long to check. */
bc_status bc_lookahead_check_size(size_t portions, size_t links, size_t channels, bc_error *error);

/*
 * Fills in the figures of `plan->lookahead`, from the graph and the segments alone. Fails with
 * BC_ERR_INFEASIBLE, naming the portion at fault, or with BC_ERR_LIMIT.
 */
bc_status bc_lookahead_measure(bc_plan *plan, bc_error *error);

/* Fails with BC_ERR_INFEASIBLE unless each client has the capacity and delay that those ask. */
bc_status bc_lookahead_check_clients(const bc_plan *plan, bc_error *error);

/* The delays of a measured plan, and buffer sizes that no walk exceeds. */
bc_forecast bc_lookahead_forecast(const bc_plan *plan);

/*
 * The spool of a viewer with a fixed path, who holds a portion until its last playing. Unless it
 * `keeps_plan`, with the links and the lanes that the plan counts on, it may hold the whole path.
 */
uint64_t bc_lookahead_path_bytes(const bc_plan *plan, const uint32_t *path, uint32_t length,
                                 bool keeps_plan);

#endif
