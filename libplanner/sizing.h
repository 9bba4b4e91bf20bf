/* Choosing the number and the rate of the channels, where the title leaves them open. */
#ifndef BC_LIBPLANNER_SIZING_H
#define BC_LIBPLANNER_SIZING_H

#include "libplanner/trial.h"

/* Finds, by quick trials, the channel count and rate that make the most of `server.bandwidth`. */
bc_status bc_size_for_bandwidth(bc_study *study, bc_trial *best);

/* A weighted delay that no plan within the title's bandwidths beats, whatever its channels. */
bc_status bc_bandwidth_lower_bound(const bc_study *study, double *bound_s);

/* Finds the fewest channels of this rate that meet the study's target delay. */
bc_status bc_size_for_delay(bc_study *study, double channel_rate, bc_trial *best);

#endif
