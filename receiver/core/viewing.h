/* What all parts of the core share: the plan, the time, the counters and the events. */
#ifndef BC_RECEIVER_VIEWING_H
#define BC_RECEIVER_VIEWING_H

#include <branchcast/receiver.h>

#include "proto/plan.h"

#define BC_KEPT_EVENTS 128

typedef struct bc_viewing {
    const bc_plan *plan; /* NULL while it is being fetched */
    bool has_started;
    double now_s;      /* since the start of the viewing; before that, of the fetch */
    double position_s; /* of playback; negative until it starts */
    double held_s;     /* how long the viewer has held playback back, stalls apart */
    bc_stats stats;
    bc_error error; /* why a call failed, which ends the viewing */

    bc_event events[BC_KEPT_EVENTS];
    uint64_t events_posted;
    uint64_t events_taken;
} bc_viewing;

/* Queues an event for the caller to complete. `portion` may be BC_NONE. */
bc_event *bc_viewing_post(bc_viewing *viewing, bc_event_type type, uint32_t portion);

/* The same, for an event about a segment. */
bc_event *bc_viewing_post_segment(bc_viewing *viewing, bc_event_type type, uint32_t segment);

/* Queues a warning or an error. */
void bc_viewing_report(bc_viewing *viewing, bc_event_type type, const bc_error *cause);

/* NULL for BC_NONE. */
const char *bc_viewing_name(const bc_viewing *viewing, uint32_t portion);

#endif
