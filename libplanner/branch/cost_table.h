/*
 * What a download costs, as a table that is quick to read in both directions. It rounds against
 * the plan, so a schedule that works by the table also works at the exact costs.
 */
#ifndef BC_LIBPLANNER_BRANCH_COST_TABLE_H
#define BC_LIBPLANNER_BRANCH_COST_TABLE_H

#include "libplanner/problem.h"

/* Times and loads that differ by less than this share are the same but for rounding. */
#define BC_ROUNDING 1e-13

/* Between the loads of neighbouring steps: finer than the steps of a code with full blocks. */
#define BC_COST_STEP_RATIO 1.0025

typedef struct bc_download_size {
    double load_s;
    double hold_s;
} bc_download_size;

typedef struct bc_cost_table {
    double risk;         /* of each download */
    double channel_rate; /* r */
    double turnaround_s; /* hold_s less ready_s, which is the same for every download */
    double byte_s;       /* the load of one byte, by which a cut may move; 0 on an ideal network */
    bc_download_size least;  /* smaller downloads are no quicker */
    bc_download_size *steps; /* by rising load; NULL on an ideal network */
    uint32_t step_count;
    uint32_t *by_load; /* for each bucket of times, the first step whose load is in or past it */
    uint32_t *by_hold; /* the same for its hold */
} bc_cost_table;

/* `margin` is a share to add to every cost. Fails if no code withstands the network. */
bc_status bc_cost_table_init(bc_cost_table *costs, const bc_problem *problem, double risk,
                             double margin, bc_error *error);
void bc_cost_table_clear(bc_cost_table *costs);

/* As much of `load_s` as can be playable within `window_s`. Its load is 0 if nothing useful can. */
bc_download_size bc_cost_table_fit(const bc_cost_table *costs, double load_s, double window_s);

#endif
