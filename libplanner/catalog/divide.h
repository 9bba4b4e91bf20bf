/* Dividing one budget among a catalog's titles, for the least weighted delay. */
#ifndef BC_LIBPLANNER_CATALOG_DIVIDE_H
#define BC_LIBPLANNER_CATALOG_DIVIDE_H

#include "libplanner/solution.h"

/* One title, and what the division gives it. */
typedef struct bc_claim {
    const bc_title *title; /* measured */
    double weight;

    bc_solution *solution;  /* the caller's to destroy, even after a failure */
    double wire_bps;        /* its share, with the announcement */
    bool waits_long;        /* the delay is over half the usual viewing */
    double doubled_delay_s; /* then, its delay on twice the channels; or NAN if time ran out */
} bc_claim;

typedef struct bc_division {
    bc_claim *claims;
    size_t count; /* at most BC_MAX_CATALOG_TITLES */
    double budget_bps;

    /*
     * The method, the time limit and `cancelled`, which any thread may call. `progress` comes on
     * the calling thread, with the weighted delay so far.
     */
    bc_planner_settings settings;

    bc_ending ending;
    double least_bps; /* after BC_ERR_INFEASIBLE for too small a budget, one that would do; or 0 */
} bc_division;

/* Plans on as many threads as there are cores. */
bc_status bc_divide(bc_division *division, bc_error *error);

#endif
