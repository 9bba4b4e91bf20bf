/*
 * Many viewers of a title on demand, together: the real sender's carousel, and the real receiver's
 * leases for each lane. Lanes join the groups that a viewing joined when it was run alone, and stay
 * until they have counted enough packets, or as long as it did if it left early.
 *
 * Of the conditions it takes the latencies, the independent loss and the shared outage, both ways.
 */
#ifndef BC_SIM_AUDIENCE_CROWD_H
#define BC_SIM_AUDIENCE_CROWD_H

#include "sim-net/sim/sim.h"

typedef struct bc_sim_crowd_member {
    const bc_sim_listening *listening;
    int64_t arrival_ns; /* one who came before time 0 is taken up in mid-viewing */
} bc_sim_crowd_member;

typedef struct bc_sim_crowd_run {
    const bc_sim_scenario *scenario;
    const bc_sim_crowd_member *members;
    size_t member_count;
    uint64_t seed;
    bc_sim_period outage;
    int64_t end_ns; /* may be BC_NEVER_NS */

    /* Packets and requests are counted between these. */
    int64_t from_ns;
    int64_t until_ns;
    uint64_t *binned_packets; /* or NULL: `bin_count` bins of `bin_ns` from time 0 */
    size_t bin_count;
    int64_t bin_ns;

    /* With a stride above 1, it plays only every `stride`th object, from `first_object` on. */
    uint32_t stride;
    uint32_t first_object;
} bc_sim_crowd_run;

static inline bool bc_sim_crowd_plays(const bc_sim_crowd_run *run, uint32_t object)
{
    return run->stride < 2 || object % run->stride == run->first_object;
}

typedef struct bc_sim_crowd_counts {
    uint64_t packets;               /* that the sender sent, beacons apart */
    uint64_t requests;              /* that receivers sent, lost or not */
    uint64_t requests_after_outage; /* in one second, whenever that is */
} bc_sim_crowd_counts;

bc_status bc_sim_crowd_play(const bc_sim_crowd_run *run, bc_sim_crowd_counts *counts,
                            bc_error *error);

#endif
