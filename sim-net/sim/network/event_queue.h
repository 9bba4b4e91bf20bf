/* The simulated network's future events, in order of time. */
#ifndef BC_SIM_NETWORK_EVENT_QUEUE_H
#define BC_SIM_NETWORK_EVENT_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "support/clock.h"

typedef enum bc_sim_event_type {
    BC_SIM_TRAIN,   /* a train reaches the last switch */
    BC_SIM_INTACT,  /* a packet reaches the receiver, as it was sent */
    BC_SIM_DAMAGED, /* or with a flipped bit */
    BC_SIM_FORGED,  /* or with another payload */
    BC_SIM_REQUEST, /* a request reaches the sender */
    BC_SIM_WAKE,    /* a lane of a crowd is due; `slot` says which */
    BC_SIM_JOIN,    /* the last switch starts to forward a group */
    BC_SIM_LEAVE,   /* or stops */
} bc_sim_event_type;

/* A packet as it arrives. */
typedef struct bc_sim_packet {
    int64_t at_ns;
    uint64_t slot;
    uint32_t object;
    bc_sim_event_type type;
    uint32_t lease_ms;
} bc_sim_packet;

typedef struct bc_sim_event {
    int64_t at_ns;
    uint64_t order; /* set by the queue, so that ties come out as they went in */
    uint64_t slot;  /* of the first packet */
    uint32_t object;
    uint32_t packets; /* that arrive together, with consecutive slots */
    bc_sim_event_type type;
    uint32_t lease_ms;
} bc_sim_event;

/* A binary heap. Start with all zero. */
typedef struct bc_sim_event_queue {
    bc_sim_event *events;
    size_t count;
    size_t room;
    uint64_t added;
} bc_sim_event_queue;

/* Returns false when out of memory. */
bool bc_sim_event_queue_push(bc_sim_event_queue *queue, bc_sim_event event);

/* Removes the earliest event, of which there must be one. */
bc_sim_event bc_sim_event_queue_pop(bc_sim_event_queue *queue);

/* The same as taking the earliest event and pushing it again, for another time. */
void bc_sim_event_queue_postpone_first(bc_sim_event_queue *queue, int64_t at_ns);

void bc_sim_event_queue_clear(bc_sim_event_queue *queue);

static inline int64_t bc_sim_event_queue_next_ns(const bc_sim_event_queue *queue)
{
    return queue->count > 0 ? queue->events[0].at_ns : BC_NEVER_NS;
}

#endif
