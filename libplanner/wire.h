/* What a plan takes on the wire, for a title whose bandwidths are bit rates. */
#ifndef BC_LIBPLANNER_WIRE_H
#define BC_LIBPLANNER_WIRE_H

#include "libplanner/title/title.h"

/* The size of a plan's file, whether it is packed or not; 0 if it cannot be stored. */
uint64_t bc_wire_plan_bytes(const bc_plan *plan);

/* The rate of a channel that carries the title's playback rate, with its headers. */
double bc_wire_unit_bps(const bc_title *title);

/* The most that a plan of the title will take once it is packed: its channels and announcement. */
double bc_wire_total_bps(const bc_plan *plan, const bc_title *title);

#endif
