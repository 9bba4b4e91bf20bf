/*
 * Congestion control: how many bits a second may be drawn through an access link. That *budget* is
 * unlimited until loss shows otherwise.
 *
 *                 heavy loss, and no queue to be seen        the loss falls
 *   +-> WATCHING -----------------------------------> LESS ----------------> FULL
 *   |    |  |  ^                                       |  ^---- it returns ---+ |
 *   |    |  |  +---- it does not fall or return: the loss is not ours ---+------+
 *   |    |  |
 *   |    |  +--> Loss behind a standing queue, or loss that has returned twice: the budget is cut
 *   |    v       to what the link delivered.
 *   +- PROBING   One step more, now and then. It is kept unless loss or a queue follows.
 */
#ifndef BC_RECEIVER_CORE_CONGESTION_CONTROL_H
#define BC_RECEIVER_CORE_CONGESTION_CONTROL_H

#include <math.h>

#include "receiver/core/congestion/ambient.h"
#include "support/random.h"

typedef enum bc_congestion_phase {
    BC_CONGESTION_WATCHING,
    BC_CONGESTION_LESS, /* these two make a trial */
    BC_CONGESTION_FULL,
    BC_CONGESTION_PROBING,
} bc_congestion_phase;

/* The origin's replies so far, and how long requests have been open for them. */
typedef struct bc_http_count {
    double bits;
    double open_s;
} bc_http_count;

/* A cut that was made with no queue to be seen, because the origin's replies were slow. */
typedef struct bc_origin_cut {
    bool is_unproven;
    double rate_bps; /* of the replies, before the cut */
    double link_bps; /* the budget that the cut set */
    bc_http_count at_cut;
} bc_origin_cut;

/* What the link's viewings draw and want. */
typedef struct bc_offer {
    double lane_bps;     /* the widest lane's */
    double http_bps;     /* set aside for the origin */
    double planned_loss; /* the highest */
    double leave_s;      /* the longest */
    double granted_bps;  /* of the allowance, with `http_bps` */
    bc_http_count http;
    double newcomers_bps; /* what viewings that have only just begun have joined */
    bool wants_more;
    bool is_starved; /* a viewing is about to run out of what the origin sends it */
    bool is_behind;  /* and that comes more slowly than it plays */
} bc_offer;

typedef struct bc_congestion {
    bc_meter meter;
    bc_congestion_phase phase;
    double phase_s;       /* when its samples begin */
    double budget_bps;    /* INFINITY unless the link has proved narrow */
    double allowance_bps; /* the same, but for a trial or a probe */
    double loss;          /* at the budget, lately */
    bc_sample cause;      /* of the latest cut */
    double cut_s;
    bool is_wary;    /* loss had only just begun, at the latest run */
    bool is_tripped; /* even one lane overloads the link; the caller clears this */

    bc_ambient ambient;
    double uncut_bps; /* the budget before cuts that ambient loss may yet explain, or 0 */
    bc_origin_cut origin_cut;
    double slow_origin_until_s; /* until then, slow replies cause no cut */

    bc_sample suspect; /* the loss on trial */
    double less_bps;   /* what the trial leaves to multicast */
    unsigned rounds;
    bool is_cut_by_trial; /* at the latest cut */
    double lossy_since_s; /* when the present run of loss past the plan began */
    double lossy_s;
    double wary_s;
    double next_trial_s;
    bc_sample overload;  /* of one lane, without a break */
    double overloaded_s; /* since when */

    double wanted_s; /* when the budget last held anything back */
    double raised_s;
    double next_probe_s;
    double probe_gap_s;
    double probed_s;
    bc_http_count http; /* the offer's, when the probe was put off */
    bool has_room;      /* by the latest probe, with no cut since */
    bool had_queue;     /* before the probe */
    bool was_starved;
    bc_random random;
} bc_congestion;

void bc_congestion_init(bc_congestion *control);

/* Judges the samples so far. Call it as each closes, and regularly while it is active. */
void bc_congestion_run(bc_congestion *control, const bc_offer *offer, double now_s);

static inline bool bc_congestion_is_active(const bc_congestion *control)
{
    return control->phase != BC_CONGESTION_WATCHING || control->budget_bps < INFINITY;
}

/* Whether loss has only just begun, so that it is too soon to tell its cause. */
bool bc_congestion_is_wary(const bc_congestion *control, double now_s);

/* Whether there are signs of congestion that may soon lead to a cut. */
bool bc_congestion_expects_cut(const bc_congestion *control, double now_s);

#endif
