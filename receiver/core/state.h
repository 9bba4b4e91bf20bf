/* The parts of a core, and the steps that the files which implement core.h have in common. */
#ifndef BC_RECEIVER_STATE_H
#define BC_RECEIVER_STATE_H

#include "receiver/core/origin/patching.h"
#include "receiver/core/playback/output.h"
#include "receiver/core/playback/saved_state.h"
#include "receiver/core/reception/plan_fetch.h"
#include "receiver/core/scheduling/choices.h"

typedef struct bc_core bc_core;

struct bc_core {
    bc_viewing viewing;
    bc_viewer viewer;
    bc_groups groups;
    bc_store store;
    bc_key key; /* until the plan is in hand */
    uint32_t session;
    bool has_store;
    bool has_key;
    bool only_lends;
    bool delegates_decoding;
    double modelled_decode_bps;
    double read_ahead_s;
    bc_plan_fetch plan_fetch;
    bc_plan *own_plan;
    bc_origin origin;
    double seek_s;        /* where to start, once the plan is in hand */
    bc_saved_state saved; /* has no path unless a viewing is being resumed */

    /* These are set up once the plan is in hand. */
    bool is_prepared;
    bool borrows_segment_store;
    bc_segment_store *segment_store;
    bc_scheduler *scheduler;
    bc_downloads downloads;
    bc_playlist playlist;
    bc_playout playout;
    bc_output output;
    bc_choices choices;
    bc_patching patching;

    int64_t now_ns;
    int64_t first_ns;
    int64_t idle_ns;      /* of the latest advance; after the end, `now_ns` stands still */
    int64_t epoch_ns;     /* from which the viewing's time counts */
    int64_t may_start_ns; /* when the announcement's group has been left */
    double began_s;       /* when playback first did, or NAN */
    bool has_clock;
    bool wants_start;
    bool wants_instant;
    bool wants_pause;
    bool has_ended;
    bool has_given_end; /* a read has returned BC_END */
    bool has_failed;
    bool has_failed_join;
};

bool bc_core_is_over(const bc_core *core);

/* Ends the viewing unless `status` is BC_OK. The viewing's error has the message. */
bc_status bc_core_fail_unless_ok(bc_core *core, bc_status status);

/* The viewing's time stands at 0 between fetching the plan and starting. */
void bc_core_set_time(bc_core *core, int64_t now_ns);

/* Brings playback, and the choices on its way, up to the present. */
bc_status bc_core_catch_up(bc_core *core);

/* Whether the viewing is going on, with playback brought up to the present. */
bool bc_core_is_live(bc_core *core);

/* Seeks, and announces where playback will go on and when. A failure is the viewing's. */
bc_status bc_core_move(bc_core *core, double position_s);

#endif
