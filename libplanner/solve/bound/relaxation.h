/*
 * The LP of lp/program.h as a lower bound on a set of plans: those whose allocation is within given
 * ranges, that keep the pinned downloads' lanes, and whose segments lie within given boxes.
 *
 * Outside the paper's model, hold(l) and the deadlines are replaced by lines that err on the safe
 * side within each box (envelope.h). Smaller boxes give a closer bound.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_RELAXATION_H
#define BC_LIBPLANNER_SOLVE_BOUND_RELAXATION_H

#include "libplanner/solve/bound/envelope.h"
#include "libplanner/solve/bound/single_path.h"

typedef struct bc_relaxation {
    bc_solver *solver;
    bc_envelopes *envelopes;  /* NULL for no boxes: constant rates only, and hold(l) as one line */
    bc_candidate candidate;   /* in the lower cost form */
    bc_subproblem subproblem; /* the caller chooses it: the portions and paths to bound */
    bc_segment_box *boxes;    /* of all the subproblem's segments */
    size_t box_room;
    uint32_t box_count;
} bc_relaxation;

/* Clear it even if this fails. */
bc_status bc_relaxation_init(bc_relaxation *relaxation, bc_solver *solver, bc_envelopes *envelopes);
void bc_relaxation_clear(bc_relaxation *relaxation);

/* Gives each portion the top of its range, with preemptive schedules and the widest boxes. */
bc_status bc_relaxation_reset(bc_relaxation *relaxation, const bc_channel_range *ranges);

/*
 * Raises `bound_s`, on the subproblem's weighted delay, and leaves the LP's cuts in the candidate.
 * It may stop once the bound reaches `cutoff_s`. The bound is INFINITY if the boxes hold no plan.
 */
bc_status bc_relaxation_solve(bc_relaxation *relaxation, double cutoff_s, double *bound_s);

/* Two intervals that together replace one of a box. */
typedef struct bc_box_split {
    bc_interval *interval; /* NULL if the lines are exact at the LP's cuts */
    bc_interval halves[2];
    double error_s;     /* what all the lines' errors take off the bound, going by the duals */
    double own_error_s; /* this interval's part of that */
} bc_box_split;

/* After a solve: divides the interval whose line costs most, at no less than `least_price`. */
bc_status bc_relaxation_choose_split(bc_relaxation *relaxation, double least_price,
                                     bc_box_split *split);

#endif
