/* The search for an assignment: first for the fewest channels, then for the least delay. */
#ifndef BC_LIBPLANNER_BRANCH_SEARCH_H
#define BC_LIBPLANNER_BRANCH_SEARCH_H

#include "libplanner/branch/propagate.h"
#include "libplanner/optimiser.h"

typedef struct bc_branch_search {
    bc_assignment assignment;
    bc_snapshot fewest;   /* the fewest channels, at any delay */
    bc_snapshot accepted; /* the least delay so far */
    bc_snapshot annealed; /* private to bc_anneal() */
    double longest_delay_s;
    bc_random random;
    const bc_control *control;
    bc_solve_stats stats;
    bool stopped; /* by the caller: only propagation goes on */
} bc_branch_search;

typedef struct bc_annealing {
    uint32_t nodes; /* it starts changes at this many, those nearest to the start */
    uint32_t moves_per_node;
    uint64_t most_work;
    uint32_t enough_channels; /* it stops on getting down to this */
} bc_annealing;

/* Lowers the assignment's channels at its present delays. It never ends with more than it found. */
void bc_anneal(bc_branch_search *search, bc_annealing annealing);

/* Propagation only shrinks heads, which can leave a node too little idle time for its own
 * successors. This restarts at random round the node that failed, and says if that ended feasible.
 */
bool bc_search_restart(bc_branch_search *search, uint32_t failed_node);

/* The weighted mean of the delays that the assignment is cut for. */
double bc_search_delay_s(const bc_branch_search *search);

/* From `fewest`, finds an assignment of at most `channels` with a small delay. */
void bc_search_least_delay(bc_branch_search *search, uint32_t channels);

/*
 * The fewest channels with which bc_search_least_delay() meets the target, leaving its assignment.
 * If none do it returns 0, and leaves the assignment with the least delay.
 */
uint32_t bc_search_fewest_channels(bc_branch_search *search, double target_delay_s);

#endif
