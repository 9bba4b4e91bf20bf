/*
 * Linear under-estimators of hold(l), and over-estimators of a portion's deadlines, on an interval.
 * Each is the edge of the convex envelope at a given point, so it closes in as the interval
 * shrinks.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_ENVELOPE_H
#define BC_LIBPLANNER_SOLVE_BOUND_ENVELOPE_H

#include "libplanner/solve/model/solver.h"

typedef struct bc_graph_point {
    double x;
    double y;
} bc_graph_point;

/* Points by rising x. */
typedef struct bc_point_list {
    bc_graph_point *points;
    size_t count, room;
} bc_point_list;

#define BC_RISK_LEVELS 256 /* a path with more downloads is taken to have this many */

/* Tables that are filled on first use. Start from {solver}. */
typedef struct bc_envelopes {
    bc_solver *solver;
    bc_point_list holds[BC_RISK_LEVELS]; /* by downloads: hold(l) >= y from the last x to this */
    bc_point_list *curves;               /* for each portion: load, and minus the time */
} bc_envelopes;

void bc_envelopes_clear(bc_envelopes *envelopes);

/*
 * Gives the steps of hold(l), up to at least `load_s`, for a segment on a path of `downloads` or
 * more. They are valid until the next call. NULL when out of memory.
 */
const bc_point_list *bc_envelopes_holds(bc_envelopes *envelopes, uint32_t downloads, double load_s);

/* The corners of a portion's curve, which it must have. NULL when out of memory. */
const bc_point_list *bc_envelopes_curve(bc_envelopes *envelopes, uint32_t portion);

/* The index of the first point at or after `x`, or of the last point. */
size_t bc_point_list_find(const bc_point_list *list, double x);

static inline bc_graph_point bc_step_at(const bc_point_list *steps, double load_s)
{
    return (bc_graph_point){load_s, steps->points[bc_point_list_find(steps, load_s)].y};
}

/* The line that is highest at `x`, of those under both ends and all the points between them. */
bc_affine bc_line_under(bc_solver *solver, const bc_point_list *list, bc_graph_point left,
                        bc_graph_point right, double x);

#endif
