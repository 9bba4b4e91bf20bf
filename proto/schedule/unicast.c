#include "proto/schedule/unicast.h"

#include <math.h>

#include "proto/schedule/download_list.h"

/*
 * A lane that has been put ahead stays ahead. So the origin makes up, once for each lane, the most
 * by which that lane would be late:
 *
 *     shortfall = max over its downloads of (ready + guard - due)
 *
 * but never more than the lane has to download.
 */
static double total_shortfall_s(const bc_download_list *list, const bc_plan *plan,
                                const uint32_t *lane_of)
{
    const bc_network *network = &plan->timing.network;
    double free_s[BC_MAX_CAPACITY] = {0}, work_s[BC_MAX_CAPACITY] = {0};
    double shortfall_s[BC_MAX_CAPACITY] = {0}, total_s = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        uint32_t lane = lane_of[i];
        double listen_s =
            plan->segments[list->entries[i].segment].cost.ideal_s / (1 - network->loss);
        work_s[lane] += listen_s;
        free_s[lane] += bc_timing_join_s(network) + listen_s;
        double late_s = free_s[lane] + BC_UNICAST_GUARD_S - list->jobs[i].due_s;
        double gain_s = fmax(0, fmin(late_s, work_s[lane]) - shortfall_s[lane]);
        shortfall_s[lane] += gain_s;
        total_s += gain_s;
        free_s[lane] += network->leave_s;
    }
    return total_s;
}

bc_status bc_unicast_forecast(const bc_plan *plan, const bc_client *client, uint64_t *size_bytes)
{
    /* On a walk, every lane may be late by the whole promise. */
    const bc_policy *policy = bc_plan_find_policy(plan, client->capacity);
    uint32_t lanes = policy ? policy->capacity : plan->lookahead.capacity;
    double shortfall_s = lanes * (client->delay_s + BC_UNICAST_GUARD_S);
    if (client->path_length > 0) {
        bc_download_list list;
        BC_TRY(bc_download_list_init(&list, plan, client->path, client->path_length));
        shortfall_s = total_shortfall_s(&list, plan, client->lane_of);
        bc_download_list_clear(&list);
    }
    const bc_timing *timing = &plan->timing;
    double lane_bps = timing->channel_rate * timing->bitrate_bps * (1 - timing->network.loss);
    *size_bytes = (uint64_t)(shortfall_s * lane_bps / 8);
    return BC_OK;
}
