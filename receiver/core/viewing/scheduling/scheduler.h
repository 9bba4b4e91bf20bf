/*
 * A scheduler decides what is played and what each lane fetches. There are four: for a path that
 * is fixed on arrival, for listed paths among which the choice is deferred, for a walk that is
 * chosen at each branch, and for any of those in a plan that looks ahead. It describes the next
 * decision, which choices.h puts to the viewer.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_SCHEDULING_SCHEDULER_H
#define BC_RECEIVER_CORE_VIEWING_SCHEDULING_SCHEDULER_H

#include "proto/schedule/download_list.h"
#include "receiver/core/viewing/scheduling/playlist.h"
#include "receiver/core/viewing/viewer.h"

typedef struct bc_decision_option {
    uint32_t portion; /* BC_NONE for ending here */
    bool is_open;
    double weight;
    double closes_s; /* a position; none is later than the default's */
} bc_decision_option;

/* What may follow the end of the playlist. */
typedef struct bc_decision {
    bc_decision_option *options;
    uint32_t count; /* 0 when there is nothing to settle */
    uint32_t default_option;
    uint32_t after; /* a portion */
    double opens_s;
    bool takes_late_answers; /* an option can be taken after it closes, if playback then waits */
} bc_decision;

typedef struct bc_scheduler bc_scheduler;

/* Failures are described in the viewing's error. */
typedef struct bc_scheduler_ops {
    /* Fills the playlist and the lanes' queues as far as they are known. */
    bc_status (*begin)(bc_scheduler *scheduler);
    /* Follows an open option, and sets the next decision. */
    bc_status (*take)(bc_scheduler *scheduler, uint32_t option);
    /* An option has closed, and at least two are left. */
    bc_status (*narrow)(bc_scheduler *scheduler, uint32_t option);
    /*
     * bc_reschedule() has queued the playlist afresh. Queues the prefetches, and lengthens
     * `*wait_s`, before playback starts, if the choices ahead need that.
     */
    bc_status (*requeue)(bc_scheduler *scheduler, double *wait_s);
    /*
     * Ends the playlist at step `number`, and sets the decision after it again. A seek must follow.
     * Returns BC_AGAIN, having changed nothing, if there was no choice.
     */
    bc_status (*rewind)(bc_scheduler *scheduler, uint64_t number);
    void (*destroy)(bc_scheduler *scheduler);
} bc_scheduler_ops;

/* How its downloads take turns on the link. */
typedef struct bc_turn_ops {
    /*
     * Starts those whose turn has come, with the schedule at `position_s`. It must be called again
     * by the position `*until_s`, and brings the time `*wake_s` forward.
     */
    bc_status (*start)(bc_scheduler *scheduler, double position_s, double *until_s, double *wake_s);
    /* Schedules afresh after a seek, and gives the wait before playback. */
    bc_status (*reschedule)(bc_scheduler *scheduler, double *wait_s);
    /* As bc_urgency_wait_s(). */
    double (*wait_s)(bc_scheduler *scheduler, uint32_t lanes, double position_s, double loss);
    /* As bc_shortfall_project(). */
    void (*project)(bc_scheduler *scheduler, double position_s);
    /* Whether the plan holds again, for lanes that have been pooled. */
    bool (*has_caught_up)(const bc_scheduler *scheduler);
} bc_turn_ops;

/* For the three that give each download a whole lane. */
extern const bc_turn_ops bc_queue_turns;

struct bc_scheduler {
    const bc_scheduler_ops *ops;
    const bc_turn_ops *turns;
    /* These three are set before it begins. */
    bc_context *context;
    bc_playlist *playlist;
    bc_downloads *downloads;

    uint32_t lane_count;
    uint32_t group_count; /* the most that those hold at once */
    bc_forecast forecast;
    double duration_s; /* NAN if it depends on choices */
    bc_decision decision;

    /* No option closes for want of lanes. Taking one may then need a wait at its branch. */
    bool keeps_options_open;
    bool asks_every_choice; /* a path that would close unasked sets keeps_options_open */
    double late_s;          /* the wait at the branch of the option that was taken last */
};

/* Each borrows the plan and the viewer. Destroy any `*scheduler` that it sets, even if it fails. */
bc_status bc_scheduler_fixed(const bc_plan *plan, const bc_viewer *viewer, bc_scheduler **scheduler,
                             bc_error *error);
bc_status bc_scheduler_deferred(const bc_plan *plan, const bc_viewer *viewer,
                                bc_scheduler **scheduler, bc_error *error);
bc_status bc_scheduler_at_branch(const bc_plan *plan, const bc_viewer *viewer,
                                 bc_scheduler **scheduler, bc_error *error);
/* If it `adapts`, a walk may have fewer lanes than the plan counts on. */
bc_status bc_scheduler_lookahead(const bc_plan *plan, const bc_viewer *viewer, bool adapts,
                                 bc_scheduler **scheduler, bc_error *error);

/* Lists in `options` the successors of `after` that the story offers in a state, and the default.
 */
void bc_decision_offer(bc_decision *decision, const bc_plan *plan, const int32_t *state);

/* The author's default if that is open, or else the heaviest open option: the first in a tie. */
uint32_t bc_decision_default(const bc_decision *decision, const bc_plan *plan);

#endif
