#include "libplanner/cli/finer.h"

#include <stdlib.h>

#include "support/array.h"

#define TIME_LIMIT_S 2.0
#define LEAST_GAIN   0.2 /* of the delay, that is worth a mention */

enum {
    MOST_FACTOR = 8, /* finer channels than that gain little more */
    MOST_LANES = 32,
};

static uint32_t choose_factor(const bc_plan *plan, uint32_t channels)
{
    uint32_t factor = BC_MIN(MOST_FACTOR, BC_MAX_CHANNELS / channels);
    for (uint32_t i = 0; i < plan->client_count; i++)
        factor = BC_MIN(factor, MOST_LANES / BC_MIN(plan->clients[i].capacity, channels));
    return factor;
}

bc_finer_plan bc_finer_plan_try(const bc_solution *solution, const bc_title *title)
{
    if (!title || solution->stats.method == BC_METHOD_GIVEN)
        return (bc_finer_plan){0};
    const bc_plan *plan = solution->plan;
    uint32_t channels = plan->segment_count;
    uint32_t factor = choose_factor(plan, channels);
    double worthwhile_s = (1 - LEAST_GAIN) * bc_plan_weighted_delay_s(plan);
    double floor_s = solution->limit_delay_s + bc_timing_least_overhead_s(&plan->timing.network);
    if (title->channel_rate == 0 || factor < 2 || floor_s >= worthwhile_s ||
        solution->spare_channels > 0 || solution->ending != BC_ENDING_FINISHED)
        return (bc_finer_plan){0};

    bc_title finer = *title;
    finer.channels = channels * factor;
    finer.channel_rate = title->channel_rate / factor;
    finer.bandwidth_bps = 0;
    finer.clients = bc_array_copy(title->clients, title->client_count, sizeof *title->clients);
    for (uint32_t i = 0; finer.clients && i < title->client_count; i++)
        finer.clients[i].capacity = BC_MIN(title->clients[i].capacity, channels) * factor;
    bc_planner_settings settings;
    bc_planner_settings_init(&settings, sizeof settings);
    settings.method = BC_METHOD_SEARCH;
    settings.time_limit_s = TIME_LIMIT_S;
    bc_solution *found = NULL;
    bc_finer_plan result = {0};
    if (finer.clients && bc_plan_title(&finer, &settings, &found, NULL) == BC_OK &&
        bc_plan_weighted_delay_s(found->plan) < worthwhile_s)
        result = (bc_finer_plan){factor, bc_plan_weighted_delay_s(found->plan)};
    bc_solution_destroy(found);
    free(finer.clients);
    return result;
}
