/* Fills the lanes' queues afresh after a seek, and works out how long the viewer must wait. */
#ifndef BC_RECEIVER_RESCHEDULE_H
#define BC_RECEIVER_RESCHEDULE_H

#include "receiver/core/scheduling/scheduler.h"

/*
 * The playlist has been moved to the viewing's `start_s`. This sets the viewing's position to
 * start_s - wait, where the wait meets every later deadline by multicast alone.
 */
bc_status bc_reschedule(bc_scheduler *scheduler);

#endif
