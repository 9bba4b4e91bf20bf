/* A solution, as the public header shows it. */
#include <math.h>
#include <stdlib.h>

#include "libplanner/demand.h"
#include "libplanner/solution.h"
#include "support/sized.h"

void bc_solution_summary(const bc_solution *solution, bc_summary *summary, size_t size)
{
    const bc_plan *plan = solution->plan;
    const bc_timing *timing = &plan->timing;
    const bc_summary whole = {
        .title = plan->title,
        .method = solution->stats.method,
        .ending = solution->ending,
        .optimal = solution->stats.optimal,
        .weighted_delay_s = bc_plan_weighted_delay_s(plan),
        .ideal_delay_s = solution->ideal_delay_s,
        .lower_bound_s = solution->stats.lower_bound_s,
        .lps_solved = solution->stats.lps_solved,
        .channels = plan->segment_count,
        .channel_rate = timing->channel_rate,
        .bitrate_bps = timing->bitrate_bps,
        .payload_bps = bc_plan_bandwidth(plan) * timing->bitrate_bps,
        .wire_bps = bc_plan_wire_bps(plan, plan->group.version),
        .portion_count = plan->portion_count,
        .client_count = plan->client_count,
        .twice_loss_delay_s = solution->twice_loss_delay_s,
        .limit_delay_s = solution->limit_delay_s,
    };
    bc_sized_copy(summary, size, &whole, sizeof whole);
}

bc_status bc_solution_portion(const bc_solution *solution, size_t index,
                              bc_planned_portion *portion, size_t size)
{
    if (index >= solution->plan->portion_count)
        return BC_END;
    const bc_portion *own = &solution->plan->portions[index];
    const bc_planned_portion whole = {.name = own->name,
                                      .duration_s = own->duration_s,
                                      .size_bytes = own->size_bytes,
                                      .first_segment = own->first_segment,
                                      .segment_count = own->segment_count};
    bc_sized_copy(portion, size, &whole, sizeof whole);
    return BC_OK;
}

bc_status bc_solution_segment(const bc_solution *solution, size_t index,
                              bc_planned_segment *segment, size_t size)
{
    if (index >= solution->plan->segment_count)
        return BC_END;
    const bc_segment *own = &solution->plan->segments[index];
    const bc_planned_segment whole = {
        .portion = own->portion,
        .start_s = own->start_s,
        .duration_s = own->duration_s,
        .hold_s = own->cost.hold_s,
        .ready_s = own->cost.ready_s,
        .offset_bytes = own->offset_bytes,
        .size_bytes = own->size_bytes,
        .blocks = own->code.blocks,
        .source_symbols = own->code.source_symbols,
        .repair_symbols = own->code.total_symbols - own->code.source_symbols,
        .scheme = own->code.scheme,
        .rate = bc_plan_timing(solution->plan, (uint32_t)index)->channel_rate,
    };
    bc_sized_copy(segment, size, &whole, sizeof whole);
    return BC_OK;
}

bc_status bc_solution_client(const bc_solution *solution, size_t index, bc_planned_client *client,
                             size_t size)
{
    if (index >= solution->plan->client_count)
        return BC_END;
    const bc_client *own = &solution->plan->clients[index];
    const bc_forecast *forecast = &solution->forecasts[index];
    const bc_planned_client whole = {
        .name = own->name,
        .capacity = own->capacity,
        .weight = own->weight,
        .delay_s = own->delay_s,
        .ideal_delay_s = forecast->ideal_delay_s,
        .buffer_s = forecast->buffer_s,
        .buffer_bytes = forecast->buffer_bytes,
        .path = own->path,
        .path_length = own->path_length,
        .lane_of = own->lane_of,
        .download_count = own->download_count,
        .unicast_bytes = solution->unicast_bytes[index],
        .limit_delay_s = solution->limits_s[index],
    };
    bc_sized_copy(client, size, &whole, sizeof whole);
    return BC_OK;
}

static bc_status give_part(const bc_delay_parts *parts, size_t index, bc_delay_part *part,
                           size_t size)
{
    if (index >= parts->count)
        return BC_END;
    bc_sized_copy(part, size, &parts->items[index], sizeof *parts->items);
    return BC_OK;
}

bc_status bc_solution_allowance(const bc_solution *solution, size_t index, bc_delay_part *part,
                                size_t size)
{
    return give_part(&solution->allowances, index, part, size);
}

bc_status bc_solution_what_if(const bc_solution *solution, size_t index, bc_delay_part *part,
                              size_t size)
{
    return give_part(&solution->what_ifs, index, part, size);
}

bc_status bc_solution_demand(const bc_solution *solution, double viewers, double *wire_bps)
{
    if (!(viewers >= 0 && isfinite(viewers)))
        return BC_ERR_INPUT;
    bc_demand demand;
    bc_status status = bc_demand_forecast(solution->plan, &demand);
    if (status == BC_OK)
        *wire_bps = bc_demand_wire_bps(&demand, solution->plan, viewers);
    free(demand.channels);
    return status;
}
