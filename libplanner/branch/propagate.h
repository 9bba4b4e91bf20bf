/*
 * Constraint propagation: making an assignment feasible after a change. Where (A) of assignment.h
 * fails, the successor gets later entry times. Where (B) fails, a successor gets a smaller head,
 * or the node itself a larger one.
 * Either may cost it a channel, and puts its neighbours on the worklist.
 */
#ifndef BC_LIBPLANNER_BRANCH_PROPAGATE_H
#define BC_LIBPLANNER_BRANCH_PROPAGATE_H

#include "libplanner/branch/assignment.h"
#include "support/random.h"

/* A propagation that converges needs far fewer changes than this. */
#define BC_MOST_CHANGES (32 * BC_MOST_SEARCHED)

typedef struct bc_propagation {
    uint32_t most_channels; /* it gives up beyond these two */
    uint32_t most_changes;
    bc_random *random;    /* picks the head to shrink; if NULL, the largest */
    uint32_t fixed_node;  /* a node whose head is not shrunk, or BC_NONE */
    uint32_t failed_node; /* on failure: the node whose successors could not be served */
} bc_propagation;

/* Empties the worklist. On failure, `failed_node` and those still listed may be infeasible. */
bool bc_propagate(bc_assignment *assignment, bc_propagation *run);

/* Cuts a node again from the draft, raising the head as far as keeps its number of segments. */
bool bc_recut(bc_assignment *assignment, uint32_t node);

/* The first assignment, for the cutter's delays: each node is one segment until that fails. */
bool bc_assign_initial(bc_assignment *assignment, uint32_t *failed_node);

#endif
