#include "sim-net/sim/network/bottleneck.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define DOWNLOAD_LEAD_S 2.0 /* it has filled the link by the time that a viewer comes */
#define DOWNLOAD_BYTES  ((uint64_t)(UINT32_MAX / 2) * BC_SIM_TCP_SEGMENT_BYTES)

/* Viewers' copies of a packet come within the jitter of each other, so few need be kept. */
#define KEPT_CROSSINGS 65536

typedef struct bc_sim_crossing {
    uint64_t number; /* plus 1 */
    uint32_t object;
    int64_t sent_ns;
} bc_sim_crossing;

bc_status bc_sim_bottleneck_init(bc_sim_bottleneck *bottleneck, const bc_plan *plan,
                                 const bc_sim_conditions *conditions, uint32_t lanes)
{
    const bc_timing *timing = &plan->timing;
    double wire_bps = bc_timing_wire_bps(timing, plan->group.version);
    uint32_t wire_bytes = (uint32_t)lround(wire_bps * bc_timing_slot_s(timing) / 8);
    *bottleneck = (bc_sim_bottleneck){
        .conditions = conditions,
        .access = bc_sim_access_link_make(conditions, wire_bps * lanes,
                                          (double)wire_bytes * timing->train_packets * lanes),
        .wire_bytes = wire_bytes,
    };
    if (conditions->link_viewers > 1 &&
        !(bottleneck->crossings = bc_array_new(KEPT_CROSSINGS, sizeof(bc_sim_crossing))))
        return BC_ERR_MEMORY;
    if (!conditions->has_download)
        return BC_OK;
    if (!(bottleneck->download = malloc(sizeof(bc_sim_tcp))))
        return BC_ERR_MEMORY;
    bc_sim_tcp_start(bottleneck->download, -bc_ns(DOWNLOAD_LEAD_S), DOWNLOAD_BYTES);
    bottleneck->access.free_ns -= bc_ns(DOWNLOAD_LEAD_S);
    return BC_OK;
}

void bc_sim_bottleneck_clear(bc_sim_bottleneck *bottleneck)
{
    bc_sim_access_link_clear(&bottleneck->access);
    free(bottleneck->download);
    free(bottleneck->crossings);
}

int64_t bc_sim_bottleneck_send(bc_sim_bottleneck *bottleneck, int64_t now_ns, uint32_t object,
                               uint64_t number)
{
    if (!bottleneck->crossings)
        return bc_sim_access_link_send(&bottleneck->access, now_ns, bottleneck->wire_bytes);
    bc_sim_crossing *crossing =
        &bottleneck->crossings[(bc_random_at(object, 0) + number) % KEPT_CROSSINGS];
    if (crossing->object != object || crossing->number != number + 1)
        *crossing = (bc_sim_crossing){
            number + 1, object,
            bc_sim_access_link_send(&bottleneck->access, now_ns, bottleneck->wire_bytes)};
    return BC_MAX(crossing->sent_ns, now_ns);
}

int64_t bc_sim_bottleneck_download_ns(const bc_sim_bottleneck *bottleneck)
{
    return bottleneck->download ? bottleneck->download->next_ns : BC_NEVER_NS;
}

void bc_sim_bottleneck_run_download(bc_sim_bottleneck *bottleneck)
{
    (void)bc_sim_tcp_send(bottleneck->download, &bottleneck->conditions->origin,
                          &bottleneck->access);
}

uint64_t bc_sim_bottleneck_downloaded_bytes(const bc_sim_bottleneck *bottleneck)
{
    return bottleneck->download ? bc_sim_tcp_ordered_bytes(bottleneck->download) : 0;
}
