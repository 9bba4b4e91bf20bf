/*
 * The timing model as a function of a channel's rate. A segment is wanted for a window of
 *
 *     fixed + sending / rate,
 *
 * which covers its download and its leave. Sizes are rounded up, so this errs on the long side.
 */
#ifndef BC_LIBPLANNER_LOOKAHEAD_AIRTIME_H
#define BC_LIBPLANNER_LOOKAHEAD_AIRTIME_H

#include "libplanner/branch/graph.h"

typedef struct bc_airtime {
    double sending_s; /* INFINITY if no code will do */
    double fixed_s;
    double spool_bytes;
} bc_airtime;

typedef struct bc_airtime_table {
    const bc_problem *problem;
    double risk_per_load; /* a walk shares its risk among its segments by their size */
    double least_load_s;  /* a smaller segment costs no less */
    bc_airtime *entries;  /* by the logarithm of the load; each is filled when first needed */
} bc_airtime_table;

/* False when out of memory. Free `entries` either way. */
bool bc_airtime_table_init(bc_airtime_table *table, const bc_graph *graph);

bc_airtime bc_airtime_of(bc_airtime_table *table, double load_s);

/* The chance with which the download of a segment may fail. */
double bc_airtime_risk(const bc_airtime_table *table, double load_s);

#endif
