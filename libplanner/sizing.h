/* Choosing the number and the rate of the channels, where the title leaves them open. */
#ifndef BC_LIBPLANNER_SIZING_H
#define BC_LIBPLANNER_SIZING_H

#include "libplanner/run.h"

#define BC_WORTHWHILE_GAIN 0.02 /* that more channels must bring, since each costs a group */

/* Whether groups and planning time outgrow the gains, with these channels and this many lanes. */
bool bc_size_is_ample(const bc_title *title, double lanes, double channels);

/* Finds the most channels of the title's rate that the server's bit rate allows. */
bc_status bc_size_for_bit_rate(bc_planner *planner, bc_run *best);

/*
 * Finds, by quick runs, the channel count and rate that make the most of `server.bandwidth`. If
 * looking ahead has been tried too, it gives up after a few rates that have no plan.
 */
bc_status bc_size_for_bandwidth(bc_planner *planner, bool has_looked_ahead, bc_run *best);

/* Refuses a target delay that the network's allowances alone exceed. */
bc_status bc_size_check_target(const bc_planner *planner);

/* Finds the fewest channels of this rate that meet the planner's target delay. */
bc_status bc_size_for_delay(bc_planner *planner, double channel_rate, bc_run *best);

/* A run that looks ahead, unless the title or the method rules that out; then all zero. */
bc_run bc_size_to_look_ahead(const bc_planner *planner);

/* Refuses BC_METHOD_LOOK_AHEAD for a title that cannot look ahead. */
bc_status bc_size_check_method(const bc_planner *planner);

/* `best` comes with the title's channels, if any, and gets the best plan of any method. */
bc_status bc_size_by_best_method(bc_planner *planner, bc_run *best);

#endif
