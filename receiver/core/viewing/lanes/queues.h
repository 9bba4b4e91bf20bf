/* Each lane's queue of downloads, and the joins and leaves that work through it. */
#ifndef BC_RECEIVER_CORE_VIEWING_LANES_QUEUES_H
#define BC_RECEIVER_CORE_VIEWING_LANES_QUEUES_H

#include "receiver/core/multicast/memberships.h"
#include "receiver/core/store/segment_store.h"
#include "receiver/core/viewing/history.h"
#include "receiver/core/viewing/lanes/reception.h"

/* Holds one group at a time. That is a whole lane, or a part of one if the plan looks ahead. */
typedef struct bc_lane {
    bc_subscriber listener;
    bc_reception *active;
    bc_reception *first; /* of the queue */
    bc_reception *last;
    uint32_t segment;      /* of its latest download */
    double free_s;         /* when the group that it has left stops arriving */
    double planned_free_s; /* when it is through its queue, at the latest */
} bc_lane;

typedef struct bc_queues {
    bc_context *context;
    bc_memberships *memberships;
    bc_segment_store *store; /* borrowed */
    bc_lane *lanes;
    uint32_t group_count; /* of `lanes`: the most groups that it may hold */
    uint32_t limit;       /* on the lanes of bandwidth that those take at once */
    bool is_pooled;       /* they take the most urgent downloads, whichever queues those are in */
    const struct bc_line *line; /* which takes the place of the queues; or NULL */
    bc_history history;         /* of bc_download */
} bc_queues;

/* Queues a download, unless it has been before. BC_NONE is the lane that is free first. */
void bc_queues_add(bc_queues *queues, bc_reception *reception, uint32_t lane);

/* Takes back whatever is queued, except what is being collected again, unless `takes_all`. */
void bc_queues_remove(bc_queues *queues, bool takes_all);

/* Puts a lane's download, if it has one, back at the head of its queue. */
void bc_queues_interrupt(bc_queues *queues, uint32_t lane);

/* When a lane can start another download, at the latest, were its queue empty. */
double bc_queues_busy_until_s(const bc_queues *queues, uint32_t lane);

/* Starts a download that is in no queue, on a lane that has none. */
bc_status bc_queues_join(bc_queues *queues, bc_reception *reception, uint32_t lane);

/* Starts the next download on each lane that is free. Brings `*wake_s` forward to the next one. */
bc_status bc_queues_start(bc_queues *queues, double *wake_s);

/* Copies a download's counts to an entry of the history. */
void bc_queues_count(const bc_queues *queues, const bc_reception *reception, bc_download *entry);

/* Takes a download that is queued or under way off its lane. */
void bc_queues_withdraw(bc_queues *queues, bc_reception *reception);

/* The same, for one that is complete. If it never had to join, it still enters the history. */
bc_status bc_queues_finish(bc_queues *queues, bc_reception *reception);

/* Puts a download first on the lane that can best spare the time, interrupting it if need be. */
void bc_queues_preempt(bc_queues *queues, bc_reception *reception);

/* A download's entry in the history, or NULL. */
static inline bc_download *bc_queues_entry(const bc_queues *queues, const bc_reception *reception)
{
    return bc_history_at(&queues->history, reception->entry);
}

#endif
