/* The choices of a walk through a graph, whichever scheduler fetches for it. */
#ifndef BC_RECEIVER_CORE_VIEWING_SCHEDULING_WALK_H
#define BC_RECEIVER_CORE_VIEWING_SCHEDULING_WALK_H

#include "receiver/core/viewing/scheduling/scheduler.h"

/* Sets the decision that follows the playlist's last portion. It lists its options in `options`. */
void bc_walk_decide(bc_scheduler *scheduler, bc_decision_option options[BC_MAX_SUCCESSORS]);

/* Ends the playlist at step `number`; or returns BC_AGAIN if there was no choice after it. */
bc_status bc_walk_go_back(bc_scheduler *scheduler, uint64_t number);

/* Returns BC_ERR_INPUT. */
bc_status bc_walk_refuse_capacity(uint32_t needed, uint32_t capacity, bc_error *error);

#endif
