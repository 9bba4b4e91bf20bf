/*
 * Outages of the whole link, as often as a plan's `burst` allows for: the next is set only once
 * every download that the last one touched is over.
 */
#ifndef BC_SIM_NETWORK_OUTAGE_H
#define BC_SIM_NETWORK_OUTAGE_H

#include "proto/limits.h"
#include "sim-net/sim/network/conditions.h"

typedef struct bc_sim_outage {
    bc_random random;
    int64_t length_ns; /* 0 if there are to be no more */
    int64_t from_ns;   /* the latest outage, which may be yet to come */
    int64_t until_ns;
    uint32_t lane_count; /* that have been used */
    struct {
        bool busy;
        int64_t joined_ns;
        int64_t expected_end_ns;
    } lanes[2 * BC_MAX_GROUPS + 1]; /* a group takes the first free one from its own lane on */
} bc_sim_outage;

void bc_sim_outage_init(bc_sim_outage *outage, const bc_sim_conditions *conditions, uint64_t seed);

/* A lane starts a download that should take about `expected_ns`, or ends one. */
void bc_sim_outage_join(bc_sim_outage *outage, uint32_t lane, int64_t now_ns, int64_t expected_ns);
void bc_sim_outage_leave(bc_sim_outage *outage, uint32_t lane, int64_t now_ns);

static inline bool bc_sim_outage_covers(const bc_sim_outage *outage, int64_t now_ns)
{
    return now_ns >= outage->from_ns && now_ns < outage->until_ns;
}

#endif
