/* Titles to simulate behind a link, and a record of each viewing. */
#ifndef BC_TESTS_CONGESTION_NARROW_LINK_H
#define BC_TESTS_CONGESTION_NARROW_LINK_H

#include "tests/sim/fixture.h"

#define LANE_BPS 1.042e6
#define VIEWINGS UINT64_C(3)

typedef enum kind {
    SHORT,
    LONG,
    ON_DEMAND,
    DEFERRED,
    LOOP,
    FOUR,
    BRIEF,
    KINDS
} kind;

extern bc_plan *plans[KINDS];
int plan_all(void **state);
int forget_all(void **state);

/* What a viewing went through. */
typedef struct record {
    const bc_plan *plan;
    bc_sim_outcome outcome;
    bc_lane_change changes[64];
    size_t change_count;
    bc_sim_link_sample seconds[1024];
    size_t second_count;
    bc_error error;

    double announced_s;      /* the end of the latest wait */
    double overrun_s;        /* the most by which playback went on later than that */
    unsigned stalls_in_mid;  /* after the first wait, and not at the start of a portion */
    unsigned stalls_at_seek; /* before it */
    double seek_at_s;        /* set this to seek to `seek_to_s` then */
    double seek_to_s;
    double quoted_s;
    double seek_wait_s;
} record;

/* A script's hooks, whose context is a record. */
void note_event(void *context, int64_t now_ns, const bc_event *event);
bc_status note_end(void *context, bc_viewing *viewing, const bc_sim_outcome *outcome,
                   bc_error *error);

/* Runs a viewing, and leaves its record in `seen`. */
void view(bc_sim_scenario *scenario, uint64_t index);
extern record seen;

/* As behind Linux's tbf. */
bc_sim_scenario behind_link(kind title, double factor);

#endif
