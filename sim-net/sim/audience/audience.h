/* Many viewings of one scenario, on several threads, and what they add up to. */
#ifndef BC_SIM_AUDIENCE_AUDIENCE_H
#define BC_SIM_AUDIENCE_AUDIENCE_H

#include "sim-net/sim/audience/statistics.h"
#include "sim-net/sim/sim.h"

#define BC_SIM_MAX_VIEWINGS 1000000
#define BC_SIM_MAX_THREADS  256

typedef struct bc_sim_audience {
    uint64_t first_index;
    uint32_t count;
    uint32_t threads; /* 0 for one for each processor; it makes no difference to the outcomes */
    void (*on_progress)(void *context, uint32_t done); /* or NULL; on the caller's thread */
    void *context;
} bc_sim_audience;

/*
 * Fills in an outcome for each viewing. A script's hooks are called from all the threads. The first
 * `*done` outcomes are valid even after a failure.
 */
bc_status bc_sim_run(const bc_sim_scenario *scenario, const bc_sim_audience *audience,
                     bc_sim_outcome *outcomes, uint32_t *done, bc_error *error);

typedef struct bc_sim_totals {
    uint32_t viewings;
    uint32_t stalled; /* including those that gave up */
    uint32_t gave_up;
    uint32_t corrupt;
    uint32_t max_groups;
    uint32_t over_bandwidth; /* viewings */
    double peak_bps;
    uint64_t deliveries;
    uint64_t multicast_bytes;
    uint64_t unicast_bytes;
    uint64_t unicast_requests;
    uint32_t used_origin; /* viewings */
} bc_sim_totals;

typedef struct bc_sim_client_summary {
    uint32_t client; /* in the plan, or BC_NONE */
    uint32_t capacity;
    double ideal_delay_s;
    double promised_delay_s;
    bc_sim_totals totals;
    bc_sim_percentiles measured_delay_s; /* infinite for a viewing that was given up */
} bc_sim_client_summary;

typedef struct bc_sim_summary {
    bc_sim_totals totals;
    uint32_t allowed_stalls;             /* at the plan's confidence */
    double limit_delay_s;                /* of the plan's weighted mean; the caller's to set */
    bc_sim_percentiles share_of_promise; /* measured over promised delay */
    bc_sim_percentiles started_after_s;
    bc_sim_client_summary *clients; /* those that were drawn, in the plan's order */
    uint32_t client_count;
} bc_sim_summary;

/* Fails only when out of memory. Free `clients` afterwards. */
bc_status bc_sim_summarise(const bc_plan *plan, const bc_sim_outcome *outcomes, uint32_t count,
                           bc_sim_summary *summary, bc_error *error);

/* The verdict on stalls. */
static inline bool bc_sim_promise_kept(const bc_sim_summary *summary)
{
    return summary->totals.stalled <= summary->allowed_stalls;
}

/* A viewing's measured delay over its promise: infinite if it was given up. */
double bc_sim_share_of_promise(const bc_sim_outcome *outcome);

#endif
