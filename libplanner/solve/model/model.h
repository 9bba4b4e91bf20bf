/*
 * A problem after presolve: only what can affect the delay.
 *
 * If a client's lanes together outrun playback, it is soon so far ahead that no later portion can
 * be late, however that is cut. Its path is truncated there. Clients with the same truncated path
 * and capacity are merged into one bc_model_path: a client type j of the paper.
 */
#ifndef BC_LIBPLANNER_SOLVE_MODEL_MODEL_H
#define BC_LIBPLANNER_SOLVE_MODEL_MODEL_H

#include "libplanner/solve/model/costs.h"

/* The first time that a path plays a portion. */
typedef struct bc_visit {
    uint32_t portion;
    uint32_t prefix; /* an id for the path up to here, if other paths share that; or BC_NONE */
    double offset_s; /* the playback time before it */
} bc_visit;

typedef struct bc_model_path {
    bc_visit *visits;
    uint32_t visit_count;
    uint32_t dropped_count; /* of the portions that truncation took off, for its longest client */
    uint32_t capacity;
    uint32_t cohort;
    double weight; /* its part of the cohort's */
} bc_model_path;

/* The paths that must have one delay: a class c of section III-C. Upfront, each is alone. */
typedef struct bc_cohort {
    uint32_t first_path;
    uint32_t path_count;
    double weight; /* all cohorts' add up to 1 */
} bc_cohort;

typedef struct bc_model_portion {
    double load_s;
    double earliest_s;  /* the least offset at which a path visits it */
    double curve_lag_s; /* the most by which a byte is due later than at a constant rate */
    double weight;      /* of the paths that visit it */
    uint32_t *paths;
    uint32_t path_count;
    uint32_t client_count;  /* that play it, even beyond their paths */
    uint32_t most_segments; /* more could not help, or would swell the plan */
    double growth;          /* from one segment to the next, for its slowest path; at least 1 */
} bc_model_portion;

typedef struct bc_model {
    const bc_problem *problem;
    bc_costs costs;
    bc_model_portion *portions;
    bc_model_path *paths;
    bc_cohort *cohorts;
    uint32_t *path_of; /* for each client */
    uint32_t portion_count;
    uint32_t path_count;
    uint32_t cohort_count;
    uint32_t prefix_count;
    uint32_t channels;
    double negligible_s; /* a smaller delay is lost in rounding */
    double max_delay_s;  /* no candidate needs a larger one */
    bool constant_rate;  /* no portion has a byte-to-time curve */
    bool linear;         /* constant rate and an ideal network: the paper's model */
} bc_model;

/* With `whole_paths`, paths are not shortened. Fails only when out of memory. */
bc_status bc_model_init(bc_model *model, const bc_problem *problem, bool whole_paths);

/* Also after a failed bc_model_init(). */
void bc_model_clear(bc_model *model);

/* Objective (3), from a delay for each cohort. */
double bc_model_weighted_s(const bc_model *model, const double *delays_s);

#endif
