/*
 * One title's delay as a function of its share: the plans that have been tried, and an estimate
 * between and beyond them. Delay falls about exponentially with channels, so its logarithm is
 * interpolated. For a title that looks ahead, a "channel" here is just a step of bandwidth.
 */
#ifndef BC_LIBPLANNER_CATALOG_CURVE_H
#define BC_LIBPLANNER_CATALOG_CURVE_H

#include "libplanner/stages.h"

typedef struct bc_trial {
    bc_run run;      /* has no plan if there is none on these channels */
    double delay_s;  /* or INFINITY */
    double wire_bps; /* with the announcement */
} bc_trial;

/* It must not be moved. */
typedef struct bc_delay_curve {
    bc_planner planner;
    bc_error error;
    double weight;
    double unit_bps; /* on the wire, of a channel at the playback rate */
    bool is_fixed;   /* the title settles the rate of its channels */

    bc_trial *trials;
    size_t trial_count, trial_room;
    size_t chosen;  /* in the best division so far */
    double trial_s; /* how long the latest took */

    /* The estimate is for channels of this rate. */
    double channel_rate;
    bool looks_ahead;
    double slope;      /* the fall in ln(delay) for each channel, where the trials do not tell */
    uint32_t channels; /* about which it is trusted */
    bool is_finest;    /* slower channels are not to be tried */
} bc_delay_curve;

/* Clear the curve either way. A failure of any of these calls is described in its `error`. */
bc_status bc_delay_curve_init(bc_delay_curve *curve, const bc_title *title, double weight,
                              const bc_planner_settings *settings);
void bc_delay_curve_clear(bc_delay_curve *curve);

/* The share below which nothing is tried. */
double bc_delay_curve_least_bps(const bc_delay_curve *curve);

/* Starts the estimate from a plan within this share, or else from the least share that has one. */
bc_status bc_delay_curve_start(bc_delay_curve *curve, double share_bps);

/* Whether a trial is one of those that the estimate is made from. */
bool bc_delay_curve_includes(const bc_delay_curve *curve, const bc_trial *trial);

/* Makes the estimate from trials that are like the chosen one. */
void bc_delay_curve_follow_chosen(bc_delay_curve *curve);

/* Plans quickly on this many channels of the curve's rate, unless that has been done. */
bc_status bc_delay_curve_try(bc_delay_curve *curve, uint32_t channels);

/* Tries twice as many channels of half the rate, and goes on with that rate if it gains. */
bc_status bc_delay_curve_refine(bc_delay_curve *curve);

/* Adds a plan that is made with full effort, like the chosen one or within `share_bps`. */
bc_status bc_delay_curve_polish(bc_delay_curve *curve, double share_bps);

/* Chooses the fewest channels whose delay is all but that of the chosen trial. */
bc_status bc_delay_curve_trim(bc_delay_curve *curve);

/* For the curve's rate. The delay is INFINITY where no plan is expected. */
double bc_delay_curve_delay_s(const bc_delay_curve *curve, uint32_t channels);
double bc_delay_curve_wire_bps(const bc_delay_curve *curve, uint32_t channels);

/* The channels for which the estimate is trusted. */
void bc_delay_curve_range(const bc_delay_curve *curve, uint32_t *least, uint32_t *most);

#endif
