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
#ifndef BC_RECEIVER_PATCHING_H
#define BC_RECEIVER_PATCHING_H

#include "proto/media_file.h"
#include "receiver/core/origin.h"
#include "receiver/core/output.h"
#include "receiver/core/prefetches.h"
#include "receiver/core/scheduler.h"

#define BC_RECENT_RANGES 16

/* Of the origin's media file. */
typedef struct bc_byte_range {
    uint64_t begin;
    uint64_t end;
} bc_byte_range;

typedef struct bc_patching {
    bc_origin *origin; /* NULL unless it is in use */
    const bc_output *output;
    const bc_scheduler *scheduler;
    bc_downloads *downloads;
    bc_media_map map;
    bc_prefetches option_heads; /* first segments of a choice that is about to close */

    /* For each of the origin's requests. */
    uint8_t *partial_symbols;
    bool is_streaming[BC_MAX_REQUESTS];

    bc_byte_range recent[BC_RECENT_RANGES]; /* what responses have brought, by request id */

    bool is_off_plan; /* multicast has been found wanting, so it is no longer trusted to the last */
    double playlist_end_s; /* at the latest look */

    /* By the origin's clock. */
    double next_look_s;
    double early_repair_s; /* when the next may be made; INFINITY if none is pending */
} bc_patching;

/* Failures are described in the viewing's error. Clear it even if this fails. */
bc_status bc_patching_init(bc_patching *patching, bc_origin *origin, const bc_output *output,
                           const bc_scheduler *scheduler);
void bc_patching_clear(bc_patching *patching);

/* Has the next run look afresh, since something other than time and packets has changed. */
static inline void bc_patching_invalidate(bc_patching *patching)
{
    patching->next_look_s = 0;
}

/* Makes the requests that are due. Brings `*wake_s` forward to when it should run again. */
bc_status bc_patching_run(bc_patching *patching, double *wake_s);

/* Takes the latest `size_bytes` of a response. `bytes` may be NULL if there is no spool. */
bc_status bc_patching_input(bc_patching *patching, const bc_origin_request *request,
                            const uint8_t *bytes, size_t size_bytes);

/* The origin has sent wrong bytes, so its latest symbols must not spoil those from multicast. */
bc_status bc_patching_retract(bc_patching *patching);

#endif
