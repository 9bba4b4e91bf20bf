/*
 * The segments that a viewing holds or wants, and the lanes that fetch them.
 *
 * A segment is held for as long as anything claims it: a place in the playlist, or a guess at a
 * choice. Each lane works through its own queue.
 */
#ifndef BC_RECEIVER_DOWNLOADS_H
#define BC_RECEIVER_DOWNLOADS_H

#include "proto/packet.h"
#include "receiver/core/groups.h"
#include "receiver/core/journal.h"
#include "receiver/core/symbol_store.h"

typedef enum bc_stage {
    BC_STAGE_WANTED,
    BC_STAGE_QUEUED,
    BC_STAGE_COLLECTING,
    BC_STAGE_COLLECTED,
    BC_STAGE_CHECKED, /* its first block is right; the next advance tells the time */
    BC_STAGE_READY,
} bc_stage;

typedef struct bc_holding {
    uint32_t segment;
    uint32_t claims;
    bc_stage stage;
    uint32_t lane;
    struct bc_holding *next; /* in its lane's queue, or among those to be checked */
    bc_collector collector;  /* has no blocks until the first join */
    uint64_t entry;          /* in the history, from the first join */
    double planned_join_s;   /* with every allowance used in full */
    double joined_s;         /* most recently */
    double ready_s;
    double offset_s; /* in playback, or NAN while it is only a guess */
    double held_s;   /* the viewing's, when it was queued */
    uint32_t bad_block;
    uint32_t bad_tries; /* at that block */
} bc_holding;

typedef struct bc_lane {
    bc_holding *active;
    bc_holding *first; /* of the queue */
    bc_holding *last;
    double free_s;         /* when the group that it has left stops arriving */
    double planned_free_s; /* when it is through its queue, at the latest */
} bc_lane;

typedef struct bc_downloads {
    bc_viewing *viewing;
    bc_groups *groups;
    bc_symbol_store *symbol_store; /* NULL when there is no store */
    bc_holding **holdings;         /* for each segment, or NULL */
    bc_lane *lanes;
    uint32_t lane_count;
    bc_holding *unchecked;
    bc_journal history; /* of bc_download */
} bc_downloads;

/* Failures are described in `viewing->error`. `store` may be NULL. Clear it even if this fails. */
bc_status bc_downloads_init(bc_downloads *downloads, bc_groups *groups, const bc_store *store,
                            uint32_t lane_count);
void bc_downloads_clear(bc_downloads *downloads);

/* `offset_s` is where the segment will be played, or NAN for a guess. */
bc_status bc_downloads_claim(bc_downloads *downloads, uint32_t segment, double offset_s);

/* With its last claim, a segment is dropped, even in mid-download. */
void bc_downloads_release(bc_downloads *downloads, uint32_t segment);

/* Queues a claimed segment, unless it has been before. BC_NONE is the lane that is free first. */
void bc_downloads_queue(bc_downloads *downloads, uint32_t segment, uint32_t lane);

/* Takes back whatever is queued and has not begun. */
void bc_downloads_unqueue(bc_downloads *downloads);

/* When a lane can start another download, at the latest, were its queue empty. */
double bc_downloads_busy_until_s(const bc_downloads *downloads, uint32_t lane);

static inline bool bc_holding_is_complete(const bc_holding *holding)
{
    return holding->stage >= BC_STAGE_COLLECTED;
}

/* Takes a data packet of this session. Sets `*is_urgent` if it completes a segment. */
bc_status bc_downloads_input(bc_downloads *downloads, const bc_packet *packet, bool *is_urgent);

/* Makes complete segments playable. Brings `*wake_s` forward if it must be called again. */
bc_status bc_downloads_check(bc_downloads *downloads, double *wake_s);

/* Starts the next download on each lane that is free. */
bc_status bc_downloads_start(bc_downloads *downloads, double *wake_s);

/* Collects a block with a wrong digest again, ahead of all else. It is needed at `offset_s`. */
bc_status bc_downloads_redo(bc_downloads *downloads, bc_holding *holding, uint32_t block,
                            double offset_s);

/* A holding's entry in the history, or NULL. */
static inline bc_download *bc_downloads_entry(const bc_downloads *downloads,
                                              const bc_holding *holding)
{
    return bc_journal_at(&downloads->history, holding->entry);
}

/* Copies a holding's packet counts to an entry. */
void bc_holding_count(const bc_holding *holding, bc_download *entry);

#endif
