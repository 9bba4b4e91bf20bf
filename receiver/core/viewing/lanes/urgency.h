/* A viewing's downloads in the order that they are needed, whichever lanes they are on. */
#ifndef BC_RECEIVER_CORE_VIEWING_LANES_URGENCY_H
#define BC_RECEIVER_CORE_VIEWING_LANES_URGENCY_H

#include "receiver/core/viewing/lanes/queues.h"

typedef struct bc_urgency {
    const bc_queues *queues;
    bc_reception *heads[BC_MAX_CAPACITY];
    size_t place; /* in the line, if there is one */
} bc_urgency;

bc_urgency bc_urgency_begin(const bc_queues *queues);

/* The next that is under way or queued, or NULL. Prefetches come last. */
bc_reception *bc_urgency_next(bc_urgency *order);

/* The least of the times at which `lanes` lanes are free; or the first, if there are none. */
double *bc_urgency_first_free(double *free_s, uint32_t lanes);

/*
 * How long a download takes to be playable at a loss of `loss` or the plan's. Unless it `goes_on`
 * without a break it is counted in full, since it may first meet what it has.
 */
double bc_urgency_ready_s(const bc_queues *queues, const bc_reception *reception, bool goes_on,
                          double loss);

/*
 * How long playback must stand at `position_s` for `lanes` pooled lanes to meet every deadline, at
 * a loss of `loss` or the plan's. More lanes or less loss can only make a download earlier.
 */
double bc_urgency_wait_s(const bc_queues *queues, uint32_t lanes, double position_s, double loss);

#endif
