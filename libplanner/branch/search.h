/* The search for a layout: first for the fewest channels, then for the least delay. */
#ifndef BC_LIBPLANNER_BRANCH_SEARCH_H
#define BC_LIBPLANNER_BRANCH_SEARCH_H

#include "libplanner/branch/mend.h"
#include "libplanner/optimiser.h"

typedef struct bc_search {
    bc_layout layout;
    bc_snapshot leanest;  /* the fewest channels, at any delay */
    bc_snapshot accepted; /* the least delay so far */
    bc_snapshot annealed; /* private to bc_anneal() */
    double longest_delay_s;
    bc_random random;
    const bc_control *control;
    bc_solve_stats stats;
    bool stopped; /* by the caller: only mending goes on */
} bc_search;

typedef struct bc_annealing {
    uint32_t scenes; /* it starts changes at this many, those nearest to the start */
    uint32_t moves_per_scene;
    uint64_t most_work;
    uint32_t enough_channels; /* it stops on getting down to this */
} bc_annealing;

/* Lowers the layout's channels at its present delays. It never ends with more than it found. */
void bc_anneal(bc_search *search, bc_annealing annealing);

/*
 * Mending only ever shrinks heads, which can leave a scene too little idle time for its own
 * successors. This goes on from such a failure by trial and error, and says if it found a way out.
 */
bool bc_rescue(bc_search *search, uint32_t culprit);

/* The weighted mean of the delays that the layout is cut for. */
double bc_search_delay_s(const bc_search *search);

/* From `leanest`, finds a layout of at most `channels` with a small delay. */
void bc_search_least_delay(bc_search *search, uint32_t channels);

/*
 * The fewest channels with which bc_search_least_delay() meets the target, leaving its layout. If
 * none do it returns 0, and leaves the layout with the least delay.
 */
uint32_t bc_search_fewest_channels(bc_search *search, double target_delay_s);

#endif
