#include "sim-net/sim/network/outage.h"

#include <assert.h>

#include "support/array.h"
#include "support/clock.h"

void bc_sim_outage_init(bc_sim_outage *outage, const bc_sim_conditions *conditions, uint64_t seed)
{
    *outage = (bc_sim_outage){.random = {seed}};
    if (conditions->single_burst) {
        outage->from_ns = bc_ns(conditions->burst_at_s);
        outage->until_ns = outage->from_ns + bc_ns(conditions->burst_s);
    } else {
        outage->length_ns = bc_ns(conditions->burst_s);
    }
}

/* Aims the next outage at a random moment of a random download, if it is time for one. */
static void set_next(bc_sim_outage *outage, int64_t now_ns)
{
    if (outage->length_ns == 0 || now_ns < outage->until_ns)
        return;
    uint32_t busy = 0;
    int64_t end_ns = now_ns;
    for (uint32_t lane = 0; lane < outage->lane_count; lane++) {
        if (!outage->lanes[lane].busy)
            continue;
        if (outage->lanes[lane].joined_ns < outage->until_ns)
            return;
        if (bc_random_below(&outage->random, ++busy) == 0)
            end_ns = outage->lanes[lane].expected_end_ns;
    }
    if (busy == 0)
        return;
    double room_ns = (double)BC_MAX(end_ns - now_ns, 0);
    outage->from_ns = now_ns + (int64_t)(room_ns * bc_random_unit(&outage->random));
    outage->until_ns = outage->from_ns + outage->length_ns;
}

void bc_sim_outage_join(bc_sim_outage *outage, uint32_t lane, int64_t now_ns, int64_t expected_ns)
{
    assert(lane < BC_COUNT(outage->lanes));
    outage->lane_count = BC_MAX(outage->lane_count, lane + 1);
    outage->lanes[lane].busy = true;
    outage->lanes[lane].joined_ns = now_ns;
    outage->lanes[lane].expected_end_ns = now_ns + expected_ns;
    set_next(outage, now_ns);
}

void bc_sim_outage_leave(bc_sim_outage *outage, uint32_t lane, int64_t now_ns)
{
    outage->lanes[lane].busy = false;
    set_next(outage, now_ns);
}
