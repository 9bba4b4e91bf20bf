/* A plan, with what is known about it. */
#ifndef BC_LIBPLANNER_SOLUTION_H
#define BC_LIBPLANNER_SOLUTION_H

#include "libplanner/limit.h"
#include "libplanner/optimiser.h"
#include "proto/schedule/download_list.h"

#define BC_MAX_DELAY_PARTS 8

typedef struct bc_delay_parts {
    bc_delay_part items[BC_MAX_DELAY_PARTS];
    size_t count;
} bc_delay_parts;

struct bc_solution {
    bc_plan *plan;
    bc_solve_stats stats;       /* a stored plan has BC_METHOD_AUTO and no bound */
    bc_solve_stats on_channels; /* the same, where a bandwidth would allow other channels too */
    bc_ending ending;
    uint32_t spare_channels; /* offered by the title, but of no help */
    bc_forecast *forecasts;  /* for each client */
    uint64_t *unicast_bytes; /* for each client: of an instant start */
    double *limits_s;        /* for each client */
    double limit_delay_s;
    double ideal_delay_s;
    double twice_loss_delay_s; /* as in bc_summary */
    bc_delay_parts allowances;
    bc_delay_parts what_ifs;
};

/* As --method spells them, in the order of bc_method, less "given". Ends with NULL. */
extern const char *const bc_method_names[];
bc_method bc_method_at(int index);

/* Fails only when out of memory. */
bc_status bc_client_forecast(const bc_plan *plan, const bc_client *client, bc_forecast *forecast);

/*
 * Works out a plan's buffers, allowances and limits. It takes over the plan, even if it fails.
 * Without `terms`, the limits are for the bandwidths that the plan uses.
 */
bc_status bc_solution_create(bc_plan *plan, const bc_limit_terms *terms, bc_solution **solution,
                             bc_error *error);

#endif
