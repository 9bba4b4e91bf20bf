/* Running an optimiser, once or many times, under one clock and one progress report. */
#ifndef BC_LIBPLANNER_RUN_H
#define BC_LIBPLANNER_RUN_H

#include "libplanner/clients.h"
#include "libplanner/given/given.h"
#include "libplanner/optimiser.h"

/* The context of one call of bc_plan_title(). */
typedef struct bc_planner {
    const bc_title *title; /* `own_title` */
    bc_title own_title;    /* a shallow copy with its own clients, and its bit rates as multiples */
    double budget_bps;     /* the server's, on the wire; 0 unless the title gives a bit rate */
    double announcement_bps; /* the part of it to set aside */
    bc_planner_settings settings;
    bc_client_list clients;
    bc_given *given; /* the plan file, which stands in for the optimisers; or NULL */
    bc_network network;
    double bitrate_bps;
    double started_s;
    double report_due_s;
    uint64_t lps_solved; /* by the runs that have ended */
    bc_ending ending;    /* once it is not BC_ENDING_FINISHED, every run ends promptly */
    bc_error *error;     /* never NULL */
} bc_planner;

/* One run of an optimiser, for one channel count and rate. */
typedef struct bc_run {
    uint32_t channels; /* 0 for the fewest that give an at-branch title its target delay */
    double channel_rate;
    bool quick;       /* as in bc_control */
    bool looks_ahead; /* then the rate is a lane's, and the title's bandwidths are the limits */
    /* Looking ahead: if either is set, they replace the server's bandwidth and the target delay. */
    double bandwidth;
    double target_delay_s;

    bc_plan *plan; /* NULL until it has run; owned */
    bc_solve_stats stats;
} bc_run;

/* Polls the clock and the caller. */
bool bc_planner_is_stopped(bc_planner *planner);

/* Every client must have room for a channel of the run's rate. */
bc_status bc_run_solve(bc_planner *planner, bc_run *run);

/* Whether a run failed only for having no plan, so that one of another size may do. */
static inline bool bc_run_found_nothing(bc_status status)
{
    return status == BC_ERR_INFEASIBLE || status == BC_ERR_LIMIT;
}

/* The weighted delay, or INFINITY without a plan. */
double bc_run_delay_s(const bc_run *run);

void bc_run_clear(bc_run *run);

/* Frees the plan of `to`, and gives it all that `from` had. */
void bc_run_move(bc_run *to, bc_run *from);

/* Whether the run's plan is within any bit rate that the server has. */
bool bc_run_fits(const bc_planner *planner, const bc_run *run);

/* Repeats a quick run with full effort, and keeps the better plan. */
bc_status bc_run_polish(bc_planner *planner, bc_run *run);

#endif
