/* What follows from a plan: each client's buffer, and where its delay comes from. */
#include "libplanner/solution.h"

#include <math.h>
#include <stdlib.h>

#include "proto/policy.h"
#include "support/array.h"

/* Those up to DRIFT lengthen each download. */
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
        if (client->path_length > 0)
            BC_TRY(forecast_path(plan, client, &forecasts[i]));
        else if (policy)
            forecasts[i] = of_policy[policy - plan->policies];
        total_s += client->weight * forecasts[i].ideal_delay_s;
        total_weight += client->weight;
    }
    *ideal_s = total_weight > 0 ? total_s / total_weight : 0;
    return BC_OK;
}

static void lengthen_downloads(bc_plan *plan, int allowance)
{
    for (bc_segment *segment = plan->segments; segment < plan->segments + plan->segment_count;
         segment++) {
        bc_allowances extra =
            bc_timing_allowances(&plan->timing, segment->size_bytes, &segment->code);
        const double extra_s[] = {extra.repair_s, extra.join_s,   extra.leave_s,
                                  extra.jitter_s, extra.pacing_s, extra.drift_s};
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
    const bc_segment *first = copy->segments;
    double decode_s = bc_timing_allowances(&copy->timing, first->size_bytes, &first->code).decode_s;
    for (int i = 0; i < ALLOWANCES; i++) {
        double before_s = delay_s;
        if (i <= DRIFT) {
            lengthen_downloads(copy, i);
            BC_TRY(forecast_clients(copy, scratch, &delay_s));
            delay_s -= i >= LEAVE ? copy->timing.network.leave_s : 0;
        } else {
            delay_s = i == DECODE ? delay_s + decode_s : promised_s;
        }
        delay_s = fmin(fmax(delay_s, before_s), promised_s);
        double added_s = delay_s - before_s > promised_s * 1e-9 ? delay_s - before_s : 0;
        solution->allowances.items[i] = (bc_delay_part){allowance_names[i], added_s};
    }
    solution->allowances.count = ALLOWANCES;
    return BC_OK;
}

static bc_status work_out(bc_solution *solution)
{
    const bc_plan *plan = solution->plan;
    solution->forecasts = bc_array_new(plan->client_count, sizeof(bc_forecast));
    if (!solution->forecasts)
        return BC_ERR_MEMORY;
    BC_TRY(forecast_clients(plan, solution->forecasts, &solution->ideal_delay_s));
    if (plan->timing.network.ideal)
        return BC_OK;

    bc_plan copy = *plan;
    copy.segments = bc_array_copy(plan->segments, plan->segment_count, sizeof(bc_segment));
    bc_forecast *scratch = bc_array_new(plan->client_count, sizeof *scratch);
    copy.policies = bc_array_copy(plan->policies, plan->policy_count, sizeof(bc_policy));
    /* A policy's forecast stops at its promise, which the lengthened downloads pass by a leave. */
    for (uint32_t i = 0; copy.policies && i < plan->policy_count; i++)
        copy.policies[i].delay_s += plan->timing.network.leave_s;
    bool allocated = copy.segments && copy.policies && scratch;
    bc_status status = allocated ? apportion(solution, &copy, scratch) : BC_ERR_MEMORY;
    free(copy.segments);
    free(copy.policies);
    free(scratch);
    return status;
}

bc_status bc_solution_create(bc_plan *plan, bc_solution **solution, bc_error *error)
{
    *solution = calloc(1, sizeof **solution);
    if (!*solution) {
        bc_plan_destroy(plan);
        return bc_fail_memory(error);
    }
    (*solution)->plan = plan;
    if (work_out(*solution) == BC_OK)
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
    free(solution);
}
