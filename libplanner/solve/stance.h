/*
 * The class of schedules of section III-G2. Within a portion, lanes take its segments in turn, but
 * a lane may come to it late, or skip ahead early. A stance says by how many segments, so it gives
 * a similar schedule under any allocation. All zeros is round-robin.
 */
#ifndef BC_LIBPLANNER_SOLVE_STANCE_H
#define BC_LIBPLANNER_SOLVE_STANCE_H

#include "libplanner/solve/sketch.h"

/*
 * A route's stance has two rows of `capacity - 1` numbers for each visit, and neither row rises.
 * The first is how late the last lanes to arrive join in, and the second how long before the end
 * the first lanes to leave do so.
 */
typedef uint16_t bc_stance;

static inline size_t bc_stance_size(const bc_route *route)
{
    return 2 * (size_t)route->visit_count * (route->capacity - 1);
}

/* Pins the route's downloads. Returns whether that changed its schedule. */
bool bc_stance_apply(const bc_stance *stance, bc_sketch *sketch, uint32_t route);

/* Makes one lane more aggressive or more conservative, unless that would leave the class. */
bool bc_stance_nudge(bc_stance *stance, const bc_sketch *sketch, uint32_t route, size_t index,
                     bool aggressive);

#endif
