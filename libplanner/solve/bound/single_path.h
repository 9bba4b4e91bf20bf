/*
 * Lower bounds that need no LP, because they take each path alone (section III-E).
 *
 * They test a delay by making each segment in turn as long as any schedule could allow. If a
 * portion's channels still do not reach its end, no plan has that delay. `ranges` always has one
 * entry for each portion of the title, and a result holds for every allocation within them.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_SINGLE_PATH_H
#define BC_LIBPLANNER_SOLVE_BOUND_SINGLE_PATH_H

#include "libplanner/solve/model/solver.h"

/* The channels that a portion may have. */
typedef struct bc_channel_range {
    uint32_t least;
    uint32_t most;
} bc_channel_range;

/* The fewest downloads among which a path shares the risk. */
uint32_t bc_least_downloads(const bc_model_path *path, const bc_channel_range *ranges);

/* False if the path cannot have this delay. */
bool bc_single_path_fits(bc_solver *solver, const bc_model_path *path,
                         const bc_channel_range *ranges, double delay_s);

/* The same, but it also raises each range's least to what that delay needs. */
bool bc_single_path_limit_ranges(bc_solver *solver, const bc_model_path *path,
                                 bc_channel_range *ranges, double delay_s);

/* The same within a candidate's boxes, which it narrows. Each portion has its most segments. */
bool bc_single_path_limit_boxes(bc_solver *solver, const bc_model_path *path,
                                const bc_channel_range *ranges, double delay_s,
                                bc_candidate *candidate);

/* A point on a path, up to which the cuts and lanes have been chosen. */
typedef struct bc_path_state {
    uint32_t visit;
    uint32_t count;       /* of its portion's segments, so far */
    double from_s;        /* and their load */
    const double *free_s; /* when each lane is free, in rising order */
} bc_path_state;

/* False if the rest of the path cannot meet this delay, where hold(l) is at least `hold`. */
bool bc_single_path_can_finish(bc_solver *solver, const bc_model_path *path,
                               const bc_channel_range *ranges, double delay_s,
                               const bc_path_state *state, bc_affine hold);

/* Raises `known_s`, a lower bound on the path's delay, to within a relative `precision`. */
double bc_single_path_delay_s(bc_solver *solver, const bc_model_path *path,
                              const bc_channel_range *ranges, double known_s, double precision);

/*
 * The fewest channels beyond each portion's first that the path needs for this delay, each counted
 * by the path's share of the portion's weight. INFINITY if the title's channels cannot give it.
 */
double bc_single_path_channels(bc_solver *solver, const bc_model_path *path, double delay_s);

/* A lower bound on one cohort's delay. */
double bc_bound_cohort_s(bc_solver *solver, uint32_t cohort, const bc_channel_range *ranges);

/* Equation (9): the weighted sum of those. */
double bc_bound_ranges_s(bc_solver *solver, const bc_channel_range *ranges);

#endif
