/*
 * The class of schedules of section III-G2. Within a portion, lanes take its segments in turn, but
 * a lane may come to it late, or skip ahead early. Offsets say by how many segments, so they give
 * a similar schedule under any allocation. All zeros is round-robin.
 */
#ifndef BC_LIBPLANNER_SOLVE_PAPER_LANE_OFFSETS_H
#define BC_LIBPLANNER_SOLVE_PAPER_LANE_OFFSETS_H

#include "libplanner/solve/model/candidate.h"

/*
 * A path's offsets are two rows of `capacity - 1` numbers for each visit, and neither row rises.
 * The first is how late the last lanes to arrive join in, and the second how long before the end
 * the first lanes to leave do so.
 */
typedef uint16_t bc_lane_offset;

static inline size_t bc_lane_offsets_count(const bc_model_path *path)
{
    return 2 * (size_t)path->visit_count * (path->capacity - 1);
}

/* Pins the path's downloads. Returns whether that changed its schedule. */
bool bc_lane_offsets_apply(const bc_lane_offset *offsets, bc_candidate *candidate, uint32_t path);

/* Makes one lane more aggressive or more conservative, unless that would leave the class. */
bool bc_lane_offsets_step(bc_lane_offset *offsets, const bc_candidate *candidate, uint32_t path,
                          size_t index, bool aggressive);

#endif
