/*
 * Cutting one scene. A recipe fixes the first few segments, which predecessors may have to
 * prefetch. Each later one goes to the first lane that is free, and is as long as its deadline
 * allows.
 *
 * Times are from the start of the scene, and lists of lanes' times are sorted.
 */
#ifndef BC_LIBPLANNER_BRANCH_CUT_H
#define BC_LIBPLANNER_BRANCH_CUT_H

#include "libplanner/branch/story.h"
#include "libplanner/branch/tariff.h"

#define BC_MAX_EARLY 6 /* segments of one scene that may be prefetched */

typedef struct bc_recipe {
    double head_s;  /* the load of the first segment */
    double overrun; /* 0 if the head is in when the choice closes, up to 1 if only just in time */
    uint32_t early; /* how many segments, the head included, start early on lanes of their own */
    double lead;    /* how early those after the head start, as a share of how early it does */
} bc_recipe;

/* A download that must have given up its lane by some time. */
typedef struct bc_errand {
    double hold_s;
    double done_by_s;
} bc_errand;

/*
 * A scene's contract with its neighbours. If a predecessor has its lanes free by the entry times
 * and runs the errands in time, then no segment is late, and the lanes are free by the exit times.
 */
typedef struct bc_shape {
    bc_recipe recipe;
    uint32_t segments;
    uint32_t errand_count;
    bc_errand errands[BC_MAX_EARLY]; /* the first segments */
    double lanes_s[];                /* each lane's entry time, then each lane's exit time */
} bc_shape;

typedef struct bc_cutter {
    const bc_story *story;
    const bc_tariff *tariff;
    double delays_s[BC_MAX_CAPACITY]; /* for each tier: the start must suit these too */
    double *lanes_s;                  /* scratch */
    uint64_t work;                    /* steps taken, each of some nanoseconds */
} bc_cutter;

/* Fails only when out of memory. */
bc_status bc_cutter_init(bc_cutter *cutter, const bc_story *story, const bc_tariff *tariff);
void bc_cutter_clear(bc_cutter *cutter);

/*
 * Completes a shape from its recipe and entry times, or returns false if that takes more than
 * `most_segments`. `pieces`, unless NULL, receives the segments.
 */
bool bc_cut(bc_cutter *cutter, uint32_t scene, uint32_t most_segments, bc_shape *shape,
            bc_piece *pieces);

/*
 * About the smallest head with which the shape's recipe needs at most `segments`, or the whole
 * scene if there is none. It spoils all of the shape but its entry times and its recipe.
 */
double bc_cut_least_head_s(bc_cutter *cutter, uint32_t scene, uint32_t segments, bc_shape *shape);

/* The largest head that needs no prefetch. It may be 0. */
double bc_cut_free_head_s(const bc_cutter *cutter, uint32_t scene, const bc_shape *shape);

#endif
