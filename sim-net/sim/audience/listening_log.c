#include "sim-net/sim/audience/listening_log.h"

#include <stdlib.h>

#include "proto/limits.h"
#include "support/array.h"
#include "support/clock.h"

bool bc_sim_listening_log_init(bc_sim_listening_log *log, uint64_t first_index, uint32_t count)
{
    *log = (bc_sim_listening_log){first_index, count, bc_array_new(count, sizeof *log->viewings)};
    return log->viewings != NULL;
}

void bc_sim_listening_log_clear(bc_sim_listening_log *log)
{
    for (uint32_t i = 0; log->viewings && i < log->count; i++) {
        free(log->viewings[i].memberships);
        free(log->viewings[i].lanes);
    }
    free(log->viewings);
    *log = (bc_sim_listening_log){0};
}

bc_sim_listening *bc_sim_listening_log_find(const bc_sim_listening_log *log, uint64_t index)
{
    return log && index - log->first_index < log->count ? &log->viewings[index - log->first_index]
                                                        : NULL;
}

static bc_sim_membership *find_latest(const bc_sim_listening *self, uint32_t lane)
{
    uint32_t latest = lane < self->lane_count ? self->lanes[lane].latest : BC_NONE;
    return latest == BC_NONE ? NULL : &self->memberships[latest];
}

bool bc_sim_listening_join(bc_sim_listening *self, uint32_t lane, uint32_t object, int64_t now_ns)
{
    bc_sim_membership *latest = find_latest(self, lane);
    if (latest && latest->object == object && latest->until_ns == now_ns) {
        latest->until_ns = BC_NEVER_NS;
        return true;
    }
    if (!bc_array_reserve(&self->memberships, &self->room, self->count + 1,
                          sizeof *self->memberships) ||
        !bc_array_reserve(&self->lanes, &self->lane_room, (size_t)lane + 1, sizeof *self->lanes))
        return false;
    while (self->lane_count <= lane)
        self->lanes[self->lane_count++] = (bc_sim_lane_memberships){BC_NONE, BC_NONE};
    bc_sim_lane_memberships *own = &self->lanes[lane];
    uint32_t *link = own->latest == BC_NONE ? &own->first : &self->memberships[own->latest].next;
    *link = own->latest = (uint32_t)self->count;
    self->memberships[self->count++] = (bc_sim_membership){now_ns, BC_NEVER_NS, object, BC_NONE};
    return true;
}

void bc_sim_listening_leave(bc_sim_listening *self, uint32_t lane, int64_t now_ns)
{
    bc_sim_membership *latest = find_latest(self, lane);
    if (latest)
        latest->until_ns = BC_MIN(latest->until_ns, now_ns);
}

void bc_sim_listening_end(bc_sim_listening *self, int64_t now_ns)
{
    self->end_ns = now_ns;
    for (uint32_t lane = 0; lane < self->lane_count; lane++)
        bc_sim_listening_leave(self, lane, now_ns);
}
