/*
 * The segments that a viewing holds or wants, and when each is playable.
 *
 * Segments are reference-counted. A reference is an item of the playlist, or a prefetch.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_LANES_DOWNLOADS_H
#define BC_RECEIVER_CORE_VIEWING_LANES_DOWNLOADS_H

#include "receiver/core/title/title.h"
#include "receiver/core/viewing/lanes/queues.h"

typedef struct bc_downloads {
    bc_context *context;
    bc_segment_store *store;   /* borrowed */
    bc_reception **receptions; /* for each segment, or NULL */
    bc_queues queues;
    bool plays_by_piece;        /* an origin can bring the rest of a segment that has begun */
    double modelled_decode_bps; /* the title's */
    uint64_t store_changes;     /* as far as they have been dealt with */
    double failed_s;            /* when symbols last could not be stored */
    double check_s;             /* when to look again, even with no change */
} bc_downloads;

/* Failures are described in `context->error`. Clear it even if this fails. */
bc_status bc_downloads_init(bc_downloads *downloads, bc_context *context, bc_title_core *title,
                            uint32_t lane_count, uint32_t group_count);
void bc_downloads_clear(bc_downloads *downloads);

/* Leaves every group and lets go of every segment, whatever its references. The history stays. */
void bc_downloads_abandon(bc_downloads *downloads);

/* `offset_s` is where the segment will be played, or NAN for a prefetch. */
bc_status bc_downloads_retain(bc_downloads *downloads, uint32_t segment, double offset_s);

/* With its last reference, a segment is dropped, even in mid-download. */
void bc_downloads_release(bc_downloads *downloads, uint32_t segment);

/* bc_queues_add() for a segment that has been retained. */
static inline void bc_downloads_queue(bc_downloads *downloads, uint32_t segment, uint32_t lane)
{
    bc_queues_add(&downloads->queues, downloads->receptions[segment], lane);
}

/* Whether playback may go into a segment. The promise is for segments that are whole by then. */
static inline bool bc_downloads_may_play(const bc_downloads *downloads,
                                         const bc_reception *reception)
{
    return downloads->plays_by_piece || bc_reception_has_been_ready(reception);
}

/* bc_segment_store_playable_until(), for a segment that may be played. */
uint64_t bc_downloads_playable_until(const bc_downloads *downloads, const bc_reception *reception,
                                     uint64_t from_bytes, uint64_t enough_bytes);

/* Measures delays afresh, as after a seek. */
void bc_downloads_restart_measuring(bc_downloads *downloads);

/* Playback has gone into a segment, which so counts as playable even if it is not complete. */
void bc_downloads_note_entry(bc_downloads *downloads, bc_reception *reception, double time_s);

/* Ends a download if the store has all of its segment, wherever that came from. */
bc_status bc_downloads_finish_if_complete(bc_downloads *downloads, bc_reception *reception);

/*
 * Follows the store: makes complete segments playable, and collects what it has lost, or found
 * wrong, again, ahead of all else. Brings `*wake_s` forward if it must be called again.
 */
bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s);

#endif
