#include "sim-net/sim/network/link_gauge.h"

#include <math.h>

bool bc_sim_link_gauge_note(bc_sim_link_gauge *gauge, uint32_t object, bool is_join, int64_t at_ns)
{
    bc_sim_event change = {
        .at_ns = at_ns, .object = object, .type = is_join ? BC_SIM_JOIN : BC_SIM_LEAVE};
    return bc_sim_event_queue_push(&gauge->changes, change);
}

double bc_sim_link_gauge_read(bc_sim_link_gauge *gauge, int64_t now_ns)
{
    while (bc_sim_event_queue_next_ns(&gauge->changes) <= now_ns) {
        bc_sim_event change = bc_sim_event_queue_pop(&gauge->changes);
        bc_sim_gauged_group *group = &gauge->groups[change.object];
        bool flowed = group->joins > 0;
        group->joins += change.type == BC_SIM_JOIN ? 1 : -1;
        gauge->wire_bps += ((group->joins > 0) - flowed) * group->wire_bps;
        if (bc_sim_event_queue_next_ns(&gauge->changes) > change.at_ns)
            gauge->peak_bps = fmax(gauge->peak_bps, gauge->wire_bps);
    }
    return gauge->peak_bps;
}
