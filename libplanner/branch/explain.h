/* Saying why a title cannot be planned, and what would help. Each sets BC_ERR_INFEASIBLE. */
#ifndef BC_LIBPLANNER_BRANCH_EXPLAIN_H
#define BC_LIBPLANNER_BRANCH_EXPLAIN_H

#include "libplanner/branch/assignment.h"
#include "libplanner/optimiser.h"

/* The assignment with the fewest channels has more than `channels`. With its own number, the delay
 * is `delay_s`. */
void bc_explain_shortage(const bc_assignment *assignment, uint32_t channels, double delay_s,
                         const bc_solve_stats *stats, bc_error *error);

/* No assignment was found that serves the successors of `node`. */
void bc_explain_dead_end(const bc_graph *graph, uint32_t node, bc_error *error);

#endif
