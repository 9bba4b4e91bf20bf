/*
 * The paper's LP (3) to (8), for the best cuts under given schedules, which may be partly open.
 *
 * The columns are the delays, and the distances that the cuts move, so (7) holds by itself and a
 * cut that nothing presses stays where it is. The rows are demands, added as they are violated.
 * Costs and curves are taken as straight lines through the present cuts.
 */
#ifndef BC_LIBPLANNER_SOLVE_PROGRAM_H
#define BC_LIBPLANNER_SOLVE_PROGRAM_H

#include "libplanner/solve/solver.h"

typedef struct bc_program bc_program;

typedef struct bc_program_goal {
    double cutoff_s;  /* give up once the scope's delay cannot be less */
    double tolerance; /* relative; with 0, it converges fully and gives a bound */
    double reach;     /* how far a cut may move, over the load before it; may be INFINITY */
} bc_program_goal;

typedef struct bc_program_result {
    double delay_s; /* of the scope, going by the lines; INFINITY if cut off */
    double bound_s; /* no cuts within reach do better, converged or not */
    double moved;   /* the most that a cut moved, over the load before it */
} bc_program_result;

/* NULL when out of memory. */
bc_program *bc_program_create(bc_solver *solver);
void bc_program_destroy(bc_program *program);

/*
 * Moves the scope's cuts, and updates their pieces, pressures and routes' needs. If it is cut off
 * or has to stop, they are valid but may be worse than before.
 */
bc_status bc_program_solve(bc_program *program, bc_sketch *sketch, const bc_scope *scope,
                           const bc_program_goal *goal, bc_program_result *result);

#endif
