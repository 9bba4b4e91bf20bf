/* The parts of a viewing, and the steps that the files which implement viewing.h have in common. */
#ifndef BC_RECEIVER_CORE_VIEWING_STATE_H
#define BC_RECEIVER_CORE_VIEWING_STATE_H

#include "receiver/core/viewing/adaptation.h"
#include "receiver/core/viewing/saved_state.h"
#include "receiver/core/viewing/scheduling/choices.h"
#include "receiver/core/viewing/viewing.h"

/* In this order, except that a seek leads back from ENDED, and any phase may lead to FAILED. */
typedef enum bc_viewing_phase {
    BC_VIEWING_FETCHING, /* the plan */
    BC_VIEWING_IDLE,
    BC_VIEWING_RUNNING,
    BC_VIEWING_ENDED,
    BC_VIEWING_FAILED,
} bc_viewing_phase;

struct bc_viewing {
    bc_context context; /* first, as the title lists viewings by it */
    bc_title_core *title;
    bc_viewing_phase phase;
    bc_settings settings; /* its pointers are not kept; calls change `manual_start` and `seek_s` */
    bool only_looks;
    bc_viewer viewer;
    bc_saved_state saved; /* has no path unless a viewing is being resumed */

    bc_subscriber announcement;
    uint64_t announcement_bytes;
    int64_t may_join_ns; /* its first channels or, if it only looks, the announcement */
    bool was_silent;     /* as far as the viewer has been told */
    bool has_given_end;  /* a read has returned BC_END */

    /* These are set up once the plan is in hand. */
    bc_scheduler *scheduler;
    bc_downloads downloads;
    bc_playlist playlist;
    bc_playout playout;
    bc_output output;
    bc_choices choices;
    bc_patching patching;
    bc_adaptation adaptation;

    /* For advance.h. */
    int64_t due_ns;
    uint64_t title_changes; /* as far as it has seen them */
    int64_t advanced_ns;
};

static inline bool bc_viewing_is_over(const bc_viewing *viewing)
{
    return viewing->phase >= BC_VIEWING_ENDED;
}

/* Failures of these are described in the viewing's error. */

/* Ends the viewing if its error has been set. Returns that error's status. */
bc_status bc_viewing_check(bc_viewing *viewing);

/* Brings playback, and the choices on its way, up to the title's time. */
bc_status bc_viewing_catch_up(bc_viewing *viewing);

/* Does all that is due. Brings `*wake_s`, in the title's clock, forward to what is due next. */
bc_status bc_viewing_run(bc_viewing *viewing, double *wake_s);

/* Sets the viewing up, now that the title has its plan. */
bc_status bc_viewing_prepare(bc_viewing *viewing);

/* Gets the plan, or watches for silence; the same as bc_viewing_run() for `*wake_s`. */
bc_status bc_viewing_listen(bc_viewing *viewing, double *wake_s);

/* Whether the start must wait for the beacons of a title on demand; the same for `*wake_s`. */
bool bc_viewing_awaits_senders(bc_viewing *viewing, double *wake_s);

/* Refuses a position that a seek cannot reach, in `error`. The viewing goes on. */
bc_status bc_viewing_check_reach(const bc_viewing *viewing, double position_s, bc_error *error);

/* Where a viewer goes to be asked the next choice in good time. */
double bc_viewing_choice_start_s(const bc_viewing *viewing);

/* Moves playback, and announces where it will go on and when. */
bc_status bc_viewing_move(bc_viewing *viewing, double position_s);

/* Makes a saved viewing's choices again, and moves to where this one starts. */
bc_status bc_viewing_go_to_start(bc_viewing *viewing);

/* Fails with BC_ERR_INPUT unless the position is from 0 to `end_s`, which may be NAN for unknown.
 */
bc_status bc_seek_check(double position_s, double end_s, bc_error *error);

#endif
