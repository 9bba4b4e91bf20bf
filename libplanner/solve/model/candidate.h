/* A candidate solution: each portion's segmentation and each path's schedule. */
#ifndef BC_LIBPLANNER_SOLVE_MODEL_CANDIDATE_H
#define BC_LIBPLANNER_SOLVE_MODEL_CANDIDATE_H

#include <stddef.h>

#include "libplanner/solve/model/subproblem.h"

typedef struct bc_model_segment {
    double from_s; /* the load before it in its portion */
    double due_s;  /* when it starts to play, from the start of the portion */
    double hold_s; /* hold(its load) */
} bc_model_segment;

typedef struct bc_interval {
    double low;
    double high;
} bc_interval;

typedef struct bc_affine {
    double intercept;
    double slope;
} bc_affine;

/* For a lower bound: limits on a segment, and lines that err on the safe side within them. */
typedef struct bc_segment_box {
    bc_interval from_s;
    bc_interval load_s;
    bc_affine hold;    /* of the load; never above hold_s */
    bc_affine due;     /* of from_s; never below due_s */
    double hold_price; /* how fast the last LP's objective would rise with hold_s */
    double due_price;  /* and fall with due_s */
} bc_segment_box;

/* A cut is the boundary between two segments of a portion. */
typedef struct bc_segmentation {
    bc_model_segment *segments; /* and after them one that marks the portion's end */
    size_t room;
    uint32_t count;
    uint32_t optional;  /* in the lower cost form, this many at the end pay no fixed allowances */
    uint32_t fixed;     /* this many cuts at the start may not move; a copy has none */
    double risk;        /* of each download, in the exact cost form */
    double dual_cost_s; /* the sum of dual price times hold_s over the last LP's rows */
    bc_segment_box *boxes; /* for each segment, or NULL; not owned, and never copied */
    uint32_t downloads;    /* with boxes: the fewest that share the risk with these */
} bc_segmentation;

/*
 * The last `pinned` downloads each have a lane. The others are preemptive: they may pause and move
 * from lane to lane. No receiver can do that, so it is a relaxation, and `min_delay_s` is then a
 * lower bound.
 */
typedef struct bc_schedule {
    uint32_t *lane_of;
    size_t room;
    uint32_t count;
    uint32_t pinned;
    double min_delay_s; /* at which no download is late */
} bc_schedule;

typedef struct bc_candidate {
    const bc_model *model;
    bc_cost_form cost_form;
    bc_segmentation *segmentations; /* one for each portion */
    bc_schedule *schedules;         /* one for each path */
    uint32_t channels;              /* in use */
} bc_candidate;

/* Functions with a status fail only when out of memory. */

/* One segment for each portion, and preemptive schedules. Clear it even if this fails. */
bc_status bc_candidate_init(bc_candidate *candidate, const bc_model *model);
void bc_candidate_clear(bc_candidate *candidate);

/* Copies what is within `subproblem`, or everything if that is NULL. */
bc_status bc_candidate_copy(bc_candidate *to, const bc_candidate *from,
                            const bc_subproblem *subproblem);

/* Gives a portion `count` segments at a first guess, and unpins the paths through it. */
bc_status bc_candidate_resize(bc_candidate *candidate, uint32_t portion, uint32_t count);

void bc_candidate_unpin(bc_candidate *candidate, const bc_subproblem *subproblem);

/* Gives a segment's load to its neighbour. Other downloads keep their lanes. */
void bc_candidate_remove(bc_candidate *candidate, uint32_t portion, uint32_t segment);

/* Works out `due_s` and `hold_s` from the cuts, in the candidate's cost form. */
void bc_candidate_update_costs(bc_candidate *candidate, uint32_t portion);

/* The downloads of a path share its risk, so a portion takes the share of its longest path. */
bc_status bc_candidate_share_risk(bc_candidate *candidate);

/* Adds the subproblem's neighbours to it, nearest first, until it has `enough` segments. */
void bc_candidate_widen(const bc_candidate *candidate, bc_subproblem *subproblem, uint32_t enough);

double bc_candidate_cohort_delay_s(const bc_candidate *candidate, uint32_t cohort);

/* The share of objective (3) that is within `subproblem`, or all of it if that is NULL. */
double bc_candidate_delay_s(const bc_candidate *candidate, const bc_subproblem *subproblem);

static inline double bc_affine_at(bc_affine line, double x)
{
    return line.intercept + line.slope * x;
}

static inline double bc_segment_load_s(const bc_model_segment *segment)
{
    return segment[1].from_s - segment[0].from_s;
}

#endif
