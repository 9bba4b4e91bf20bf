/*
 * A problem, reduced to what decides its delay.
 *
 * A client whose lanes outrun playback is soon so far ahead that nothing later on its path can be
 * late, however that is cut. What comes before is its route. Clients with the same route and
 * capacity are one to the optimiser, and a cohort is the routes that share a delay.
 */
#ifndef BC_LIBPLANNER_SOLVE_MODEL_H
#define BC_LIBPLANNER_SOLVE_MODEL_H

#include "libplanner/solve/costs.h"

/* The first time that a path plays a portion. */
typedef struct bc_visit {
    uint32_t portion;
    uint32_t stem; /* shared by the routes that agree up to and with it; BC_NONE if no two do */
    double offset_s;
} bc_visit;

typedef struct bc_route {
    bc_visit *visits;
    uint32_t visit_count;
    uint32_t capacity;
    uint32_t cohort;
    double weight; /* its part of the cohort's */
} bc_route;

typedef struct bc_cohort {
    uint32_t first_route;
    uint32_t route_count;
    double weight; /* all cohorts' add up to 1 */
} bc_cohort;

typedef struct bc_model_portion {
    double load_s;
    double earliest_s; /* the least offset at which a route visits it */
    double weight;     /* of the routes that visit it */
    uint32_t *routes;
    uint32_t route_count;
    uint32_t client_count;  /* that play it, even beyond their routes */
    uint32_t most_segments; /* more could not help, or would swell the plan */
    double growth;          /* from one segment to the next, for its slowest route; at least 1 */
} bc_model_portion;

typedef struct bc_model {
    const bc_problem *problem;
    bc_costs costs;
    bc_model_portion *portions;
    bc_route *routes;
    bc_cohort *cohorts;
    uint32_t *route_of; /* for each client */
    uint32_t portion_count;
    uint32_t route_count;
    uint32_t cohort_count;
    uint32_t stem_count;
    uint32_t channels;
    double negligible_s; /* a delay this small drowns in the rounding of the longest route */
    double ample_s;      /* and no sketch needs one this large */
    bool constant_rate;  /* no portion has a byte-to-time curve */
    bool linear;         /* nor are there allowances: the paper's model */
} bc_model;

/* With `whole_paths`, routes are not shortened. Fails only when out of memory. */
bc_status bc_model_init(bc_model *model, const bc_problem *problem, bool whole_paths);

/* Also after a failed bc_model_init(). */
void bc_model_clear(bc_model *model);

#endif
