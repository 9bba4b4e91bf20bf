/* The reception of one segment: how far it has got, and when it is needed. */
#ifndef BC_RECEIVER_RECEPTION_H
#define BC_RECEIVER_RECEPTION_H

#include <math.h>

#include <branchcast/receiver.h>

#include "receiver/core/reception/loss_counter.h"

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
    bc_loss_counter counts;
    uint64_t entry;        /* in the history; UINT64_MAX until the first join */
    double planned_join_s; /* with every allowance used in full */
    double joined_s;       /* most recently */
    double collected_s;    /* most recently */
    double ready_s;        /* most recently; NAN until then */
    double start_offset_s; /* in playback, of its first byte; NAN while it is only a prefetch */
    double offset_s;       /* the same or, after a wrong digest, of the block at fault */
    double held_s;         /* the viewing's, when it was queued */
    uint32_t damage_count; /* of the store's, as far as it has been dealt with */

    /* With an origin. */
    double entered_s; /* when playback went into it, if that was before it was ready; or NAN */
    double listen_s;  /* how soon its packets will flow; see shortfall.h */
    uint64_t unicast_bytes;
} bc_reception;

static inline bool bc_reception_is_complete(const bc_reception *reception)
{
    return reception->state >= BC_RECEPTION_COLLECTED;
}

static inline bool bc_reception_has_begun(const bc_reception *reception)
{
    return reception->entry != UINT64_MAX;
}

/* Whether its first block has been playable. A later one may be collected again meanwhile. */
static inline bool bc_reception_has_been_ready(const bc_reception *reception)
{
    return !isnan(reception->ready_s);
}

/* Copies the packet counts to an entry of the history. */
static inline void bc_reception_count(const bc_reception *reception, bc_download *entry)
{
    entry->packets = reception->counts.packets;
    entry->duplicate_packets = reception->counts.duplicate_packets;
    entry->lost_packets = reception->counts.lost_packets;
    entry->unicast_bytes = reception->unicast_bytes;
}

#endif
