/* What follows from a plan: each client's buffer, and where its delay comes from. */
#include "libplanner/solution.h"

#include <math.h>
#include <stdlib.h>

#include "proto/schedule/lookahead.h"
#include "proto/schedule/policy.h"
#include "proto/schedule/unicast.h"
#include "support/array.h"

/* Those up to DECODE lengthen each download. */
enum {
    REPAIR,
    JOIN,
    LEAVE,
    JITTER,
    PACING,
    DRIFT,
    DECODE,
    SHARED,
    ALLOWANCES
};

static const char *const allowance_names[ALLOWANCES] = {"repair", "join",  "leave",  "jitter",
                                                        "pacing", "drift", "decode", "shared"};

static bc_status forecast_path(const bc_plan *plan, const bc_client *client, bc_forecast *forecast)
{
    bc_download_list download_list;
    BC_TRY(bc_download_list_init(&download_list, plan, client->path, client->path_length));
    bc_status status =
        bc_download_list_forecast(&download_list, plan, client->lane_of, client->delay_s, forecast);
    bc_download_list_clear(&download_list);
    return status;
}

bc_status bc_client_forecast(const bc_plan *plan, const bc_client *client, bc_forecast *forecast)
{
    if (client->path_length > 0)
        return forecast_path(plan, client, forecast);
    *forecast = bc_plan_looks_ahead(plan)
                    ? bc_lookahead_forecast(plan)
                    : bc_policy_forecast(plan, bc_plan_find_policy(plan, client->capacity));
    return BC_OK;
}

/* Also gives the weighted mean of the ideal delays. */
static bc_status forecast_clients(const bc_plan *plan, bc_forecast *forecasts, double *ideal_s)
{
    bc_forecast of_policy[BC_MAX_CAPACITY];
    for (uint32_t i = 0; i < plan->policy_count; i++)
        of_policy[i] = bc_policy_forecast(plan, &plan->policies[i]);
    double total_s = 0, total_weight = 0;
    for (uint32_t i = 0; i < plan->client_count; i++) {
        const bc_client *client = &plan->clients[i];
        const bc_policy *policy = bc_plan_find_policy(plan, client->capacity);
        if (client->path_length == 0 && policy)
            forecasts[i] = of_policy[policy - plan->policies];
        else
            BC_TRY(bc_client_forecast(plan, client, &forecasts[i]));
        total_s += client->weight * forecasts[i].ideal_delay_s;
        total_weight += client->weight;
    }
    *ideal_s = total_weight > 0 ? total_s / total_weight : 0;
    return BC_OK;
}

/* The part of decoding that is the same for every segment, and that holds no lane. */
static double fixed_decode_s(const bc_plan *plan)
{
    return plan->timing.network.leave_s - bc_timing_hold_after_ready_s(&plan->timing.network);
}

static void lengthen_downloads(bc_plan *plan, int allowance)
{
    for (bc_segment *segment = plan->segments; segment < plan->segments + plan->segment_count;
         segment++) {
        bc_allowances extra =
            bc_timing_allowances(bc_plan_timing(plan, (uint32_t)(segment - plan->segments)),
                                 segment->size_bytes, &segment->code);
        const double extra_s[] = {extra.repair_s,
                                  extra.join_s,
                                  extra.leave_s,
                                  extra.jitter_s,
                                  extra.pacing_s,
                                  extra.drift_s,
                                  extra.decode_s - fixed_decode_s(plan)};
        segment->cost.ideal_s += extra_s[allowance];
    }
}

/*
 * Moves the allowances into the ideal download times of `copy`, one by one, and notes how the ideal
 * delay grows. A segment is playable before its lane has left the group, so one leave is free.
 */
static bc_status apportion(bc_solution *solution, bc_plan *copy, bc_forecast *scratch)
{
    double delay_s = solution->ideal_delay_s, promised_s = bc_plan_weighted_delay_s(copy);
    for (int i = 0; i < ALLOWANCES; i++) {
        double before_s = delay_s;
        delay_s = promised_s;
        if (i <= DECODE) {
            lengthen_downloads(copy, i);
            BC_TRY(forecast_clients(copy, scratch, &delay_s));
            delay_s -= i >= LEAVE ? copy->timing.network.leave_s : 0;
            delay_s += i == DECODE ? fixed_decode_s(copy) : 0;
        }
        delay_s = fmin(fmax(delay_s, before_s), promised_s);
        double added_s = delay_s - before_s > promised_s * 1e-9 ? delay_s - before_s : 0;
        solution->allowances.items[i] = (bc_delay_part){allowance_names[i], added_s};
    }
    solution->allowances.count = ALLOWANCES;
    return BC_OK;
}

/* A segment is joined at the start, or else its planned time before it can be needed. */
static double delay_ahead_s(const bc_plan *plan, double loss)
{
    double delay_s = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_segment *segment = &plan->segments[i];
        double needed_s = plan->lookahead.earliest_s[segment->portion] + segment->start_s;
        double lead_s = needed_s < segment->cost.ready_s
                            ? needed_s
                            : segment->cost.ready_s - plan->lookahead.delay_s;
        bc_cost cost = bc_timing_cost_at_loss(bc_plan_timing(plan, i), segment->size_bytes,
                                              &segment->code, loss);
        delay_s = isinf(needed_s) ? delay_s : fmax(delay_s, cost.ready_s - lead_s);
    }
    return delay_s;
}

/* Gives each download of `copy` its median time at twice the loss, and finds the delay needed. */
static bc_status forecast_twice_loss(bc_solution *solution, bc_plan *copy, bc_forecast *scratch)
{
    const bc_network *network = &copy->timing.network;
    if (2 * network->loss >= 1)
        return BC_OK;
    if (bc_plan_looks_ahead(copy)) {
        solution->twice_loss_delay_s = delay_ahead_s(copy, 2 * network->loss);
        return BC_OK;
    }
    double total_s = 0, delay_s = 0;
    for (bc_segment *s = copy->segments; s < copy->segments + copy->segment_count; s++) {
        s->cost.ideal_s =
            bc_timing_cost_at_loss(&copy->timing, s->size_bytes, &s->code, 2 * network->loss)
                .hold_s;
        total_s += s->cost.ideal_s;
    }
    for (uint32_t i = 0; i < copy->policy_count; i++)
        copy->policies[i].delay_s += total_s;
    BC_TRY(forecast_clients(copy, scratch, &delay_s));
    solution->twice_loss_delay_s = delay_s - bc_timing_hold_after_ready_s(network);
    return BC_OK;
}

static bc_status work_out(bc_solution *solution, const bc_limit_terms *terms)
{
    const bc_plan *plan = solution->plan;
    solution->forecasts = bc_array_new(plan->client_count, sizeof(bc_forecast));
    solution->unicast_bytes = bc_array_new(plan->client_count, sizeof(uint64_t));
    solution->limits_s = bc_array_new(plan->client_count, sizeof(double));
    solution->twice_loss_delay_s = NAN;
    if (!solution->forecasts || !solution->unicast_bytes || !solution->limits_s)
        return BC_ERR_MEMORY;
    BC_TRY(bc_limit_delays(plan, terms, solution->limits_s, &solution->limit_delay_s));
    BC_TRY(forecast_clients(plan, solution->forecasts, &solution->ideal_delay_s));
    if (plan->timing.network.ideal)
        return BC_OK;

    for (uint32_t i = 0; i < plan->client_count; i++)
        BC_TRY(bc_unicast_forecast(plan, &plan->clients[i], &solution->unicast_bytes[i]));

    bc_plan copy = *plan;
    copy.segments = bc_array_copy(plan->segments, plan->segment_count, sizeof(bc_segment));
    bc_forecast *scratch = bc_array_new(plan->client_count, sizeof *scratch);
    copy.policies = bc_array_copy(plan->policies, plan->policy_count, sizeof(bc_policy));
    /* A policy's forecast stops at its promise, which the lengthened downloads pass by a leave. */
    for (uint32_t i = 0; copy.policies && i < plan->policy_count; i++)
        copy.policies[i].delay_s += plan->timing.network.leave_s;
    bool allocated = copy.segments && copy.policies && scratch;
    bc_status status = allocated ? apportion(solution, &copy, scratch) : BC_ERR_MEMORY;
    if (status == BC_OK)
        status = forecast_twice_loss(solution, &copy, scratch);
    free(copy.segments);
    free(copy.policies);
    free(scratch);
    return status;
}

bc_status bc_solution_create(bc_plan *plan, const bc_limit_terms *terms, bc_solution **solution,
                             bc_error *error)
{
    *solution = calloc(1, sizeof **solution);
    if (!*solution) {
        bc_plan_destroy(plan);
        return bc_fail_memory(error);
    }
    (*solution)->plan = plan;
    const bc_limit_terms used = {.server_bandwidth = bc_plan_bandwidth(plan)};
    if (work_out(*solution, terms ? terms : &used) == BC_OK)
        return BC_OK;
    bc_solution_destroy(*solution);
    *solution = NULL;
    return bc_fail_memory(error);
}

void bc_solution_destroy(bc_solution *solution)
{
    if (!solution)
        return;
    bc_plan_destroy(solution->plan);
    free(solution->forecasts);
    free(solution->unicast_bytes);
    free(solution->limits_s);
    free(solution);
}
