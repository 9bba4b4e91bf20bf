/* The reception of one segment: how far it has got, and when it is needed. */
#ifndef BC_RECEIVER_RECEPTION_H
#define BC_RECEIVER_RECEPTION_H

#include <branchcast/receiver.h>

#include "receiver/core/collector.h"

/* In this order, except that a preempted download, or a wrong digest, goes back to QUEUED. */
typedef enum bc_reception_state {
    BC_RECEPTION_WANTED,
    BC_RECEPTION_QUEUED,
    BC_RECEPTION_COLLECTING,
    BC_RECEPTION_COLLECTED,
    BC_RECEPTION_CHECKED, /* its first block is right; the next advance tells the time */
    BC_RECEPTION_READY,
} bc_reception_state;

typedef struct bc_reception {
    uint32_t segment;
    uint32_t references;
    bc_reception_state state;
    uint32_t lane;
    struct bc_reception *next; /* in its lane's queue, or among those to be checked */
    bc_collector collector;    /* has no blocks until the first join */
    uint64_t entry;            /* in the history, from the first join */
    double planned_join_s;     /* with every allowance used in full */
    double joined_s;           /* most recently */
    double ready_s;
    double offset_s; /* in playback, or NAN while it is only a prefetch */
    double held_s;   /* the viewing's, when it was queued */
    uint32_t bad_block;
    uint32_t bad_tries; /* at that block */
} bc_reception;

static inline bool bc_reception_is_complete(const bc_reception *reception)
{
    return reception->state >= BC_RECEPTION_COLLECTED;
}

/* Copies the packet counts to an entry of the history. */
static inline void bc_reception_count(const bc_reception *reception, bc_download *entry)
{
    entry->packets = reception->collector.packets;
    entry->duplicate_packets = reception->collector.duplicate_packets;
    entry->lost_packets = reception->collector.lost_packets;
}

#endif
