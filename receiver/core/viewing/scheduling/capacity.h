/* Which scheduler a viewer gets, and the capacity for one who does not know theirs. */
#ifndef BC_RECEIVER_CORE_VIEWING_SCHEDULING_CAPACITY_H
#define BC_RECEIVER_CORE_VIEWING_SCHEDULING_CAPACITY_H

#include "receiver/core/viewing/scheduling/scheduler.h"

/* Picks one of scheduler.h's four. If it `adapts`, a walk may have fewer lanes than a policy. */
bc_status bc_scheduler_create(const bc_plan *plan, const bc_viewer *viewer, bool adapts,
                              bc_scheduler **scheduler, bc_error *error);

/*
 * Raises a resolved viewer's capacity, up to `most`, for as long as more lanes shorten the delay by
 * much. Congestion control takes back what the link then turns out not to carry.
 */
bc_status bc_capacity_find(bc_viewer *viewer, const bc_plan *plan, uint32_t most, bc_error *error);

#endif
