/* How long a segment holds a lane, in the forms that an optimiser can work with. */
#ifndef BC_LIBPLANNER_SOLVE_COSTS_H
#define BC_LIBPLANNER_SOLVE_COSTS_H

#include "libplanner/problem.h"

#define BC_COST_SAMPLES 72

/* On an ideal network the three agree. */
typedef enum bc_view {
    BC_VIEW_SMOOTH, /* without the steps that whole packets and blocks make: for searching */
    BC_VIEW_EXACT,  /* for the last adjustments */
    BC_VIEW_LEAST,  /* a straight line under the exact cost at any risk: for lower bounds */
} bc_view;

typedef struct bc_costs {
    const bc_problem *problem;
    double grace_s; /* how long past its deadline a segment may hold its lane: hold less ready */
    double least_fixed_s;
    double least_slope;
    double risk; /* of a download, in the smooth view */
    double loads_s[BC_COST_SAMPLES];
    double holds_s[BC_COST_SAMPLES];
    uint32_t sample_count;
} bc_costs;

/* `risk` is that of a typical download. Fails only when out of memory. */
bc_status bc_costs_init(bc_costs *costs, const bc_problem *problem, double risk);

/* Redraws the smooth view for another risk. Not for an ideal network. */
void bc_costs_sample(bc_costs *costs, double risk);

/* The smooth view, its slope, and its inverse, which is negative if no segment is that quick. */
double bc_costs_hold_s(const bc_costs *costs, double load_s);
double bc_costs_slope(const bc_costs *costs, double load_s);
double bc_costs_load_s(const bc_costs *costs, double hold_s);

#endif
