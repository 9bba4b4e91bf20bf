/*
 * The segments that a viewing holds or wants, and the packets that fill them.
 *
 * Segments are reference-counted. A reference is an item of the playlist, or a prefetch.
 */
#ifndef BC_RECEIVER_DOWNLOADS_H
#define BC_RECEIVER_DOWNLOADS_H

#include "proto/packet.h"
#include "receiver/core/queues.h"

typedef struct bc_downloads {
    bc_viewing *viewing;
    bc_symbol_store *symbol_store; /* NULL when there is no store */
    bc_reception **receptions;     /* for each segment, or NULL */
    bc_reception *unchecked;       /* a list of those that are complete, and not yet playable */
    bc_queues queues;
} bc_downloads;

/* Failures are described in `viewing->error`. `store` may be NULL. Clear it even if this fails. */
bc_status bc_downloads_init(bc_downloads *downloads, bc_groups *groups, const bc_store *store,
                            uint32_t lane_count);
void bc_downloads_clear(bc_downloads *downloads);

/* `offset_s` is where the segment will be played, or NAN for a prefetch. */
bc_status bc_downloads_retain(bc_downloads *downloads, uint32_t segment, double offset_s);

/* With its last reference, a segment is dropped, even in mid-download. */
void bc_downloads_release(bc_downloads *downloads, uint32_t segment);

/* bc_queues_add() for a segment that has been retained. */
static inline void bc_downloads_queue(bc_downloads *downloads, uint32_t segment, uint32_t lane)
{
    bc_queues_add(&downloads->queues, downloads->receptions[segment], lane);
}

/* Takes a data packet of this session. Sets `*is_urgent` if it completes a segment. */
bc_status bc_downloads_input(bc_downloads *downloads, const bc_packet *packet, bool *is_urgent);

/* Makes complete segments playable. Brings `*wake_s` forward if it must be called again. */
bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s);

/* Collects a block with a wrong digest again, ahead of all else. It is needed at `offset_s`. */
bc_status bc_downloads_recollect(bc_downloads *downloads, bc_reception *reception, uint32_t block,
                                 double offset_s);

#endif
