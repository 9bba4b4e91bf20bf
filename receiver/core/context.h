/* What the parts that serve one viewing have in common: its time, counters, events and failure. */
#ifndef BC_RECEIVER_CORE_CONTEXT_H
#define BC_RECEIVER_CORE_CONTEXT_H

#include <branchcast/receiver.h>
#include <sys/queue.h>

#include "proto/plan/plan.h"
#include "support/clock.h"

#define BC_KEPT_EVENTS 128

/* Only playout changes this. */
typedef struct bc_playhead {
    double position_s; /* of playback; short of `start_s` by the wait, until it starts */
    double start_s;    /* where playback starts: 0, or where the latest seek led */
    double held_s;     /* how long the viewer has held playback back, stalls apart */
} bc_playhead;

/* Warnings that a viewing gets once. */
typedef enum bc_warning {
    BC_WARNING_PLAN,
    BC_WARNING_LIST,
    BC_WARNING_BEACON,
    BC_WARNING_JOIN,
    BC_WARNING_KERNEL_DROPS,
    BC_WARNING_SPOOL,
    BC_WARNING_SILENCE, /* once for each */
    BC_WARNING_ORIGIN,  /* plus the kind of fault */
} bc_warning;

/* How the origin has failed one viewing, which may want other bytes than the rest. */
typedef struct bc_backoff {
    unsigned faults;         /* in a row; a lasting one counts as several */
    double failing_s;        /* the first since a whole reply, or INFINITY; by the title's clock */
    double failed_request_s; /* when the latest request to fail was sent */
    double retry_s;          /* no request is made before this */
    double asked_retry_s;    /* the part of that which the server asked for */
    char fault[512];         /* the latest */
} bc_backoff;

typedef struct bc_context {
    const bc_plan *plan; /* NULL until the viewing has it */
    const bc_playhead *playhead;
    const int64_t *clock_ns; /* the title's */
    int64_t epoch_ns;        /* when the viewing started, or BC_NEVER_NS */
    double now_s;            /* since then; 0 before */
    double lanes_held;       /* the sum of bc_plan_lane_share() over the channels it listens to */
    bc_stats stats;
    bc_backoff backoff;
    bc_error error;              /* setting this ends the viewing */
    uint32_t warned;             /* a bit for each bc_warning */
    LIST_ENTRY(bc_context) link; /* among the title's viewings */

    uint64_t events_posted;
    uint64_t events_taken;
    bc_event events[BC_KEPT_EVENTS];
} bc_context;

static inline bool bc_context_has_started(const bc_context *context)
{
    return context->epoch_ns != BC_NEVER_NS;
}

/* A moment of the title's clock, in the viewing's time. */
static inline double bc_context_time_s(const bc_context *context, int64_t at_ns)
{
    return bc_context_has_started(context) ? bc_seconds(at_ns - context->epoch_ns) : 0;
}

/* The position as the API gives it: only a wait for the very start shows as a countdown. */
double bc_context_shown_position_s(const bc_context *context);

/* Queues an event for the caller to complete. `portion` may be BC_NONE. */
bc_event *bc_context_post(bc_context *context, bc_event_type type, uint32_t portion);

/* The same, for an event about a segment. */
bc_event *bc_context_post_segment(bc_context *context, bc_event_type type, uint32_t segment);

static inline bc_event *bc_context_latest_event(bc_context *context)
{
    return &context->events[(context->events_posted - 1) % BC_KEPT_EVENTS];
}

/* Queues a warning, a notice or an error. */
void bc_context_report(bc_context *context, bc_event_type type, bc_status status,
                       const char *format, ...) BC_PRINTF(4, 5);

void bc_context_warn_once(bc_context *context, unsigned warning, const bc_error *cause);

/* NULL for BC_NONE. */
const char *bc_context_name(const bc_context *context, uint32_t portion);

#endif
