/*
 * The rates of the groups that the last switch forwards to one receiver, added up. It goes by the
 * switch's own times, so a group counts until its leave has taken effect.
 */
#ifndef BC_SIM_NETWORK_LINK_GAUGE_H
#define BC_SIM_NETWORK_LINK_GAUGE_H

#include "sim-net/sim/network/event_queue.h"

typedef struct bc_sim_gauged_group {
    double wire_bps;
    int32_t joins; /* that have taken effect, less the leaves; it flows while this is above 0 */
} bc_sim_gauged_group;

/* Start with all zero but `groups`. Free those, and clear `changes`, at the end. */
typedef struct bc_sim_link_gauge {
    bc_sim_gauged_group *groups; /* for each object */
    bc_sim_event_queue changes;  /* joins and leaves that are yet to be counted */
    double wire_bps;
    double peak_bps;
} bc_sim_link_gauge;

/* The switch starts or stops forwarding an object at `at_ns`. False when out of memory. */
bool bc_sim_link_gauge_note(bc_sim_link_gauge *gauge, uint32_t object, bool is_join, int64_t at_ns);

/* Counts the changes up to `now_ns`, before which none may be noted later. Returns the peak. */
double bc_sim_link_gauge_read(bc_sim_link_gauge *gauge, int64_t now_ns);

#endif
