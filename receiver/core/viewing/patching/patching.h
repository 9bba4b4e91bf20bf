/*
 * Patching: fetching from the origin what multicast will not bring in time, and no more.
 *
 * Each block that is soon needed has a shortfall (shortfall.h). There are two ways to cover it:
 *
 *   repair     Fetch that many symbols, of any kind, before the block is due. This is the cheaper,
 *              and it puts the lane back on schedule. It starts early, a little at a time at random
 *              moments, so that viewers who share an outage do not all ask at once.
 *   streaming  Fetch the block's own source symbols in order, a few seconds ahead of playback,
 *              which goes on piece by piece. This serves a block that is due too soon for repair:
 *              after an instant start or a seek, or with no multicast. It goes before any repair.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_PATCHING_PATCHING_H
#define BC_RECEIVER_CORE_VIEWING_PATCHING_PATCHING_H

#include "receiver/core/origin/symbol_requests.h"
#include "receiver/core/viewing/playback/output.h"
#include "receiver/core/viewing/scheduling/prefetches.h"
#include "receiver/core/viewing/scheduling/scheduler.h"

typedef struct bc_patching {
    bc_symbol_requests *requests; /* NULL if there is no origin */
    bc_origin *origin;
    const bc_memberships *memberships;
    bc_context *context;
    bc_downloads *downloads;
    bc_scheduler *scheduler;
    const bc_playout *playout;
    const bc_output *output;

    bool is_instant;            /* the origin stands in for the wait before playback */
    bool awaits_reply;          /* the latest scan wanted something, from any viewing's request */
    uint64_t origin_changes;    /* at that scan */
    bc_prefetches option_heads; /* first segments of a choice that is about to close */

    bool is_narrow;          /* the link has little room beyond what playback needs */
    bool is_buffer_draining; /* and the buffer that the origin fills is low, and not growing */
    bool is_off_plan;        /* by an instant start, a seek, or multicast that has fallen short */
    double playlist_end_s;   /* at the latest scan */

    /* By the origin's clock. */
    double next_scan_s;
    double early_repair_s; /* when the next may be made; INFINITY if none is pending */
} bc_patching;

/* Free `option_heads.segments` at the end. */
void bc_patching_init(bc_patching *patching, bc_title_core *title, bc_scheduler *scheduler,
                      const bc_playout *playout, const bc_output *output);

/* Has the next run scan afresh, since something other than time and packets has changed. */
static inline void bc_patching_invalidate(bc_patching *patching)
{
    patching->next_scan_s = 0;
}

/* Whether an instant start can be made now: enough is in, and the origin can bring the rest. */
bool bc_patching_can_start(const bc_patching *patching);

/* Makes the requests that are due. A failure is described in the viewing's error.
 * Brings `*wake_s` forward to when it should run again. */
bc_status bc_patching_run(bc_patching *patching, double *wake_s);

#endif
