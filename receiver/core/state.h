/* The parts of a core, for core.c, which runs them, and inspect.c, which reports on them. */
#ifndef BC_RECEIVER_STATE_H
#define BC_RECEIVER_STATE_H

#include "receiver/core/choices.h"
#include "receiver/core/core.h"
#include "receiver/core/output.h"
#include "receiver/core/plan_fetch.h"

struct bc_core {
    bc_viewing viewing;
    bc_viewer viewer;
    bc_groups groups;
    bc_store store;
    bool has_store;
    bc_key key; /* until the plan is in hand */
    bool has_key;
    bool delegates_decoding;
    double modelled_decode_bps;
    double read_ahead_s;
    uint32_t session;
    bc_plan_fetch plan_fetch;
    bc_plan *own_plan;

    /* These are set up once the plan is in hand. */
    bool is_prepared;
    bc_segment_store *segment_store;
    bool borrows_segment_store;
    bc_scheduler *scheduler;
    bc_downloads downloads;
    bc_playlist playlist;
    bc_playout playout;
    bc_output output;
    bc_choices choices;

    bool has_clock;
    int64_t now_ns;
    int64_t epoch_ns;     /* from which the viewing's time counts */
    int64_t may_start_ns; /* when the announcement's group has been left */
    bool wants_start;
    bool wants_pause;
    bool has_ended;
    bool has_failed;
};

#endif
