/*
 * The simulator: one viewing of a broadcast, with the real sender's pacers and the real receiver's
 * core, in virtual time. sim-net/sim/audience/audience.h runs many.
 *
 * Each viewing is run alone, or with the others behind its link, and depends only on its scenario
 * and its index. On demand it asks alone, so nobody else keeps a channel going.
 */
#ifndef BC_SIM_SIM_H
#define BC_SIM_SIM_H

#include "libplanner/title/title.h"
#include "proto/crypto/digest.h"
#include "receiver/core/advance.h"
#include "sender/package/package.h"
#include "sim-net/sim/audience/listening_log.h"
#include "sim-net/sim/audience/origin_load.h"
#include "sim-net/sim/network/conditions.h"
#include "sim-net/sim/network/event_queue.h"

/* Counts since the viewer arrived. */
typedef struct bc_sim_link_sample {
    uint64_t packets;
    uint64_t lost_packets;
    uint64_t download_bytes;
} bc_sim_link_sample;

typedef struct bc_sim_outcome {
    uint64_t index;
    double arrival_s; /* on the broadcast's clock */
    uint32_t client;  /* in the plan, or BC_NONE */
    uint32_t capacity;
    double ideal_delay_s;
    double promised_delay_s;
    uint64_t buffer_bytes; /* promised */

    bc_stats stats;        /* the receiver's own */
    uint64_t deliveries;   /* packets handed to the receiver */
    uint64_t origin_bytes; /* sent to it, by the origin's count */
    uint64_t origin_requests;
    uint64_t sent_bytes;     /* by a sender on demand, with headers and beacons */
    uint64_t link_drops;     /* by a capped access link, of all that shares it */
    uint64_t download_bytes; /* that the link's TCP download got meanwhile */
    uint32_t max_groups;     /* held at once, by the network's count */
    double peak_bps;      /* the most that its groups took of its link, on the wire, by the same */
    double bandwidth_bps; /* what its capacity allows of that; INFINITY if it finds its own */
    bc_status failure;    /* why the receiver, or the viewer, gave up; or BC_OK */
    bool cut_short;       /* by the limit on playback */
    bool corrupt;         /* see bc_sim_scenario.package */
    char sha256[BC_DIGEST_TEXT_BYTES]; /* of the stream; empty in the fast mode */

    /* Behind a capped link: each second from the arrival, and the end. Only for `on_end`. */
    const bc_sim_link_sample *samples;
    size_t sample_count;
} bc_sim_outcome;

/* Hooks into a viewing. Each may be NULL. Times count from the link's first arrival. */
typedef struct bc_sim_script {
    void *context;

    /*
     * Acts for the viewer, in place of sim-net/sim/viewing/viewer.h: it may choose, pause and so
     * on. It is called after every bc_advance_viewing(), and returns when it must be called at the
     * latest. That is `now_ns` if it has changed anything.
     */
    int64_t (*viewer)(void *context, bc_viewing *viewing, int64_t now_ns);

    /* Sees each packet as it arrives. It may change `type`, or return false to drop it. */
    bool (*on_packet)(void *context, bc_sim_packet *packet);

    void (*on_membership)(void *context, int64_t now_ns, const bc_membership *membership);
    void (*on_request)(void *context, int64_t now_ns, const bc_http_request *request);
    void (*on_event)(void *context, int64_t now_ns, const bc_event *event);

    /* A last look at the receiver. A failure becomes that of bc_sim_view(). */
    bc_status (*on_end)(void *context, bc_viewing *viewing, const bc_sim_outcome *outcome,
                        bc_error *error);
} bc_sim_script;

/* One viewer of an audience that is given, and not drawn. */
typedef struct bc_sim_listed_viewer {
    double arrival_s;
    uint32_t client; /* in the plan, or BC_NONE for the scenario's */
    double loss;     /* or NAN for the scenario's */
} bc_sim_listed_viewer;

/* Start from bc_sim_scenario_make(). It borrows all that it points to. */
typedef struct bc_sim_scenario {
    const bc_plan *plan;

    /*
     * With the plan's package, packets carry their bytes, and a viewing is corrupt if its stream is
     * not the title's. With NULL, the fast mode, they carry none, and a viewing is corrupt if the
     * receiver calls a segment complete that it could not have decoded. Timings are the same.
     */
    const bc_package *package;
    const bc_title *sources; /* if not NULL, `data` portions are checked against its files */

    /* If not NULL, the encoded plan, which the receiver must first fetch from the announcement. */
    const uint8_t *plan_file;
    size_t plan_file_bytes;

    bc_sim_conditions conditions;
    uint64_t seed;

    /* With neither client nor path, a client is drawn by weight. Any `origin` is the simulated one.
     */
    bc_settings settings;
    bc_sim_origin_load *origin_load;     /* to which each viewing adds, or NULL */
    bc_sim_listening_log *listening_log; /* likewise */
    double arrivals_s;                   /* viewers arrive evenly over this much of the broadcast */
    const bc_sim_listed_viewer *viewers; /* if there are any, viewing i is number i mod n */
    uint32_t viewer_count;
    double play_limit_s; /* a viewing ends at this position; may be INFINITY */
    double patience_s;   /* the viewer gives up if playback stands still for this long */
    bc_sim_script script;
    bool (*interrupted)(void); /* or NULL; true ends the work with BC_ERR_CANCELLED */
} bc_sim_scenario;

/*
 * The fast mode on the plan's own network. Viewers arrive at every phase of every channel and, if
 * the title lets them, choose as they watch.
 */
bc_sim_scenario bc_sim_scenario_make(const bc_plan *plan);

/*
 * How long the shortest viewing plays. If viewers arrive over that long, all are watching when the
 * last comes, and each is at another point: the audience of a broadcast that has run for a while.
 */
double bc_sim_scenario_shortest_viewing_s(const bc_sim_scenario *scenario);

/* Refuses a scenario that cannot be run, with BC_ERR_INPUT. */
bc_status bc_sim_scenario_check(const bc_sim_scenario *scenario, bc_error *error);

/*
 * Runs viewing number `index`. A receiver that the network defeats is an outcome; this fails only
 * for a bad scenario, or trouble on this machine. Threads may share a scenario.
 */
bc_status bc_sim_view(const bc_sim_scenario *scenario, uint64_t index, bc_sim_outcome *outcome,
                      bc_error *error);

/* Whether playback missed a deadline, or was given up, as in the testbed's Viewing.stalled. */
static inline bool bc_sim_stalled(const bc_sim_outcome *outcome)
{
    return outcome->stats.stalls > 0 || outcome->failure != BC_OK;
}

/* Whether it ever held more than its capacity, counting the groups that had yet to stop. */
static inline bool bc_sim_exceeded_bandwidth(const bc_sim_outcome *outcome)
{
    return outcome->peak_bps > outcome->bandwidth_bps * (1 + 1e-6);
}

#endif
