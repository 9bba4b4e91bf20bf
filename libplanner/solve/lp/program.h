/*
 * The paper's linear program: the best segment lengths l for a given allocation and schedules.
 *
 *     minimise    sum of w(j) t(j) over the client types j                               (3)
 *     subject to  done(j, 0) = 0                                                         (4)
 *                 done(j, k) = done(j, prev(j, k)) + l(j, k) / r                         (5)
 *                 done(j, k) <= t(j) + sum of l(j, i) over i < k                         (6)
 *                 sum of l(e, i) over the segments i of portion e = L(e)                 (7)
 *                 l, t, done >= 0                                                        (8)
 *
 * Here (4) to (6) are the constraints of model/constraints.h, which also cover preemptive
 * downloads. They are added as rows only once they are violated (row generation). The columns are
 * the delays t and the distances that the cuts move, so (7) holds by itself.
 *
 * On a real network, l / r becomes hold(l), and with a variable bit rate the sum in (6) follows the
 * portion's curve. Both are linearised at the present cuts, and a trust region limits the moves.
 */
#ifndef BC_LIBPLANNER_SOLVE_LP_PROGRAM_H
#define BC_LIBPLANNER_SOLVE_LP_PROGRAM_H

#include "libplanner/solve/model/solver.h"

typedef struct bc_program_goal {
    double cutoff_s;     /* give up once the subproblem's delay cannot be less */
    double tolerance;    /* relative; with 0, it converges fully and gives a bound */
    double trust_radius; /* how far a cut may move, over the load before it; may be INFINITY */
} bc_program_goal;

typedef struct bc_program_result {
    double delay_s; /* of the subproblem, with linearised costs; INFINITY if cut off */
    double bound_s; /* no cuts in the trust region do better, converged or not */
    double moved;   /* the most that a cut moved, over the load before it */
} bc_program_result;

/*
 * Moves the subproblem's cuts, and updates their segments, dual costs and paths' needs. If it is
 * cut off or has to stop, they are valid but may be worse than before.
 */
bc_status bc_program_solve(bc_solver *solver, bc_candidate *candidate,
                           const bc_subproblem *subproblem, const bc_program_goal *goal,
                           bc_program_result *result);

#endif
