/* Running an optimiser, once or many times, under one clock and one progress report. */
#ifndef BC_LIBPLANNER_TRIAL_H
#define BC_LIBPLANNER_TRIAL_H

#include "libplanner/audience.h"
#include "libplanner/optimiser.h"

/* One call of bc_plan_title(). */
typedef struct bc_study {
    const bc_title *title;
    bc_planner_settings settings;
    bc_audience audience;
    bc_network network;
    double bitrate_bps;
    double started_s;
    double report_due_s;
    uint64_t lps_solved; /* by the trials that have ended */
    bc_ending ending;    /* once it is not BC_ENDING_FINISHED, every trial ends promptly */
    bc_error *error;     /* never NULL */
} bc_study;

typedef struct bc_trial {
    uint32_t channels; /* 0 for the fewest that give an at-branch title its target delay */
    double channel_rate;
    bool quick; /* as in bc_control */

    bc_plan *plan; /* NULL until it has run; owned */
    bc_standing standing;
} bc_trial;

/* Polls the clock and the caller. */
bool bc_study_is_stopped(bc_study *study);

/* How many whole channels fit in a bandwidth, forgiving rounding in the rate. */
double bc_channels_within(double bandwidth, double channel_rate);

/* Every client must have room for a channel of the trial's rate. */
bc_status bc_trial_run(bc_study *study, bc_trial *trial);

/* The weighted delay, or INFINITY without a plan. */
double bc_trial_delay_s(const bc_trial *trial);

void bc_trial_clear(bc_trial *trial);

/* Frees the plan of `to`, and gives it all that `from` had. */
void bc_trial_move(bc_trial *to, bc_trial *from);

/* Repeats a quick trial with full effort, and keeps the better plan. */
bc_status bc_trial_polish(bc_study *study, bc_trial *trial);

#endif
