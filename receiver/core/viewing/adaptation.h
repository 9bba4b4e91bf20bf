/*
 * How a viewing lives with the lanes that its link leaves it (congestion/access_link.h).
 *
 * With fewer than it was scheduled for, its lanes are pooled. With an origin, that makes up the
 * rest. Without, playback goes on as far as it can, or to the next branch, and there makes one
 * announced wait that is long enough for all of the path that is settled.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_ADAPTATION_H
#define BC_RECEIVER_CORE_VIEWING_ADAPTATION_H

#include "receiver/core/viewing/patching/patching.h"

typedef struct bc_adaptation {
    bc_context *context;
    bc_title_core *title;
    bc_queues *queues;
    bc_playout *playout;
    bc_patching *patching;
    bc_scheduler *scheduler;

    /* The viewing sets these. */
    bool finds_capacity; /* so the promise is not final until playback starts */
    double timeout_s;    /* for standing with no lane; 0 for never */

    bc_link_claim claim;
    uint32_t lanes;     /* as far as the viewer has been told */
    bc_history changes; /* of bc_lane_change */

    /* In the viewing's time. */
    double shed_s;      /* when it last lost a lane */
    double fetched_s;   /* when it last had a request open */
    double next_look_s; /* at whether it is starved */
    double gauged_s;    /* when its buffer was last looked at */
    double buffered_s;  /* then; NAN unless the origin fills it through a narrow link */
    double announced_s; /* the end of the latest wait */
    double review_s;    /* when to see whether it is still needed */
    double judged_s;    /* when the origin's rate was last taken */
    uint64_t judged_bytes;
    double doubted_until_s; /* until then the origin is not counted on, having proved slow */
    uint32_t waited_lanes;  /* for which the latest wait was worked out */
    uint64_t passed_step;   /* the latest whose branch has been looked at */
} bc_adaptation;

/* Call it once the scheduler has begun. With too few lanes for that, it lengthens the promise. */
void bc_adaptation_begin(bc_adaptation *self, bc_title_core *title, bc_scheduler *scheduler,
                         bc_patching *patching, bc_playout *playout, uint32_t capacity);

/* Gives up its claim on the link. Free `changes.entries` at the end. */
static inline void bc_adaptation_end(bc_adaptation *self)
{
    bc_access_link_release(&self->claim);
}

/* Whether the link is known or thought to be full, so that a slow reply is not the origin's fault.
 */
bool bc_adaptation_blames_link(const bc_adaptation *self);

/* Says that the link has no room for it, with BC_ERR_LINK_FULL. */
bc_status bc_adaptation_refuse(const bc_adaptation *self, bc_error *error);

/* Call it before running playout, which may be about to pass a branch. */
void bc_adaptation_watch_branch(bc_adaptation *self);

/* Playback has been moved and scheduled afresh, with a wait that this corrects for the lanes. */
void bc_adaptation_follow_seek(bc_adaptation *self, double *wait_s);

/*
 * Follows the link, before the lanes are started. A failure is described in the viewing's error.
 * Brings `*wake_s` forward to when it should run again.
 */
bc_status bc_adaptation_run(bc_adaptation *self, double *wake_s);

#endif
