/* Choosing between lanes of equal channels and looking ahead, where a title allows both. */
#include <math.h>

#include "libplanner/sizing.h"
#include "support/stopwatch.h"

/* A lane is about the playback rate. A receiver has a few, so that it can shed some. */
#define LEAST_LANES 4

/* The least bandwidth of any client, or 0 if the title cannot look ahead. */
static double find_receiver_bandwidth(const bc_title *title)
{
    double least = title->choice == BC_CHOICE_AT_BRANCH && title->channels == 0 ? INFINITY : 0;
    for (uint32_t i = 0; i < title->client_count; i++)
        least = fmin(least, title->clients[i].path_length > 0 ? 0 : title->clients[i].bandwidth);
    return least;
}

bc_run bc_size_to_look_ahead(const bc_planner *planner)
{
    bc_method method = planner->settings.method;
    double bandwidth = find_receiver_bandwidth(planner->title);
    if (bandwidth == 0 || (method != BC_METHOD_AUTO && method != BC_METHOD_LOOK_AHEAD))
        return (bc_run){0};
    double lanes = fmin(fmax(ceil(bandwidth), LEAST_LANES), BC_MAX_CAPACITY);
    return (bc_run){.channel_rate = bandwidth / lanes, .looks_ahead = true};
}

bc_status bc_size_check_method(const bc_planner *planner)
{
    const bc_title *title = planner->title;
    if (planner->settings.method == BC_METHOD_LOOK_AHEAD && find_receiver_bandwidth(title) == 0)
        return bc_title_fail(title, title->server_line, planner->error, BC_ERR_INPUT,
                             "to look ahead, a title needs \"choice: at-branch\", a bandwidth for "
                             "the server and for each client, and no client with a path");
    return BC_OK;
}

static bc_status size_lanes(bc_planner *planner, const bc_run *ahead, bc_run *best)
{
    bool has_target = planner->settings.target_delay_s > 0;
    if (planner->title->channels == 0)
        BC_TRY(bc_size_for_bandwidth(planner, ahead->looks_ahead, best));
    else if (planner->budget_bps > 0 && !has_target)
        BC_TRY(bc_size_for_bit_rate(planner, best));
    if (has_target) {
        bc_run_clear(best);
        BC_TRY(bc_size_for_delay(planner, best->channel_rate, best));
    }
    return best->plan ? bc_run_polish(planner, best) : bc_run_solve(planner, best);
}

/* What the search is to make least. */
static double cost_of(const bc_planner *planner, const bc_run *run)
{
    return run->plan && planner->settings.target_delay_s > 0 ? bc_plan_bandwidth(run->plan)
                                                             : bc_run_delay_s(run);
}

/* Leaves lanes half of any time that is left. Says whether it ran out of its own half. */
static bc_status look_ahead_first(bc_planner *planner, bc_run *ahead, bool *was_cut_short)
{
    double limit_s = planner->settings.time_limit_s;
    if (limit_s > 0)
        planner->settings.time_limit_s = (limit_s + bc_stopwatch_s() - planner->started_s) / 2;
    bc_status status = bc_run_solve(planner, ahead);
    planner->settings.time_limit_s = limit_s;
    *was_cut_short = planner->ending == BC_ENDING_TIME_LIMIT;
    if (*was_cut_short)
        planner->ending = BC_ENDING_FINISHED;
    return status;
}

/* Lanes win a near tie: they take fewer groups and less disk, and older receivers play them. */
static bc_status compare_with_lanes(bc_planner *planner, bc_run *ahead, bc_run *best)
{
    const bc_error advice = *planner->error;
    bc_status status = ahead->plan && planner->ending == BC_ENDING_CANCELLED
                           ? BC_ERR_INFEASIBLE
                           : size_lanes(planner, ahead, best);
    if (status != BC_OK && status != BC_ERR_CANCELLED && !bc_run_found_nothing(status))
        return status;
    if (ahead->plan && (status != BC_OK || cost_of(planner, ahead) <
                                               cost_of(planner, best) * (1 - BC_WORTHWHILE_GAIN))) {
        bc_run_move(best, ahead);
        return BC_OK;
    }
    if (status == BC_OK)
        return BC_OK;
    const bc_error lanes = *planner->error;
    return bc_fail(planner->error, status, "%s\nWith channels of one rate: %s", advice.message,
                   lanes.message);
}

bc_status bc_size_by_best_method(bc_planner *planner, bc_run *best)
{
    bc_method method = planner->settings.method;
    bc_run ahead = bc_size_to_look_ahead(planner);
    BC_TRY(bc_size_check_method(planner));
    if (!ahead.looks_ahead)
        return size_lanes(planner, &ahead, best);

    if (planner->settings.target_delay_s > 0)
        BC_TRY(bc_size_check_target(planner));
    if (method == BC_METHOD_LOOK_AHEAD) {
        *best = ahead;
        return bc_run_solve(planner, best);
    }
    bool was_cut_short;
    bc_status status = look_ahead_first(planner, &ahead, &was_cut_short);
    if (status == BC_OK || bc_run_found_nothing(status))
        status = compare_with_lanes(planner, &ahead, best);
    if (was_cut_short && planner->ending == BC_ENDING_FINISHED)
        planner->ending = BC_ENDING_TIME_LIMIT;
    bc_run_clear(&ahead);
    return status;
}
