#include "libplanner/lookahead/emit.h"

#include <math.h>
#include <stdlib.h>

#include "proto/schedule/lookahead.h"
#include "support/array.h"

/* A window is this much shorter than planned, so that rounding cannot take it into another cell. */
#define SHAVING 1e-7

/* A code outlasts a burst only up to the rate that it is made for, so that starts a little high. */
#define RATE_MARGIN 1.02
#define HALVINGS    40
#define ROUNDS      4

static bc_cost cost_at(const bc_plan *plan, const bc_segment *segment, double load_s, double rate)
{
    bc_timing timing = bc_timing_at_rate(&plan->timing, rate);
    return timing.network.ideal ? (bc_cost){load_s / rate, load_s / rate, load_s / rate}
                                : bc_timing_cost(&timing, segment->size_bytes, &segment->code);
}

static bc_status code_for_rate(const bc_airtime_table *airtimes, bc_segment *segment, double rate,
                               bc_error *error)
{
    bc_problem problem = *airtimes->problem;
    if (problem.timing.network.ideal)
        return BC_OK;
    problem.timing = bc_timing_at_rate(&problem.timing, rate);
    bc_repair *repair = bc_repair_create(&problem.timing);
    if (!repair)
        return bc_fail_memory(error);
    problem.repair = repair;
    double load_s = 8 * (double)segment->size_bytes / problem.timing.bitrate_bps;
    bc_status status = bc_problem_code(&problem, segment, bc_airtime_risk(airtimes, load_s), error);
    bc_repair_destroy(repair);
    return status;
}

/* The least rate, up to `high`, at which a segment with its present code is ready in time. */
static double least_rate(const bc_plan *plan, const bc_segment *segment, double load_s,
                         double ready_s, double high)
{
    double low = BC_MIN_RATE_BPS / plan->timing.bitrate_bps;
    for (int i = 0; i < HALVINGS; i++) {
        double middle = (low + high) / 2;
        *(cost_at(plan, segment, load_s, middle).ready_s > ready_s ? &low : &high) = middle;
    }
    return high;
}

/* The best code depends a little on the rate, so the two are found in turn. */
static bc_status fit_rate(const bc_airtime_table *airtimes, const bc_plan *plan,
                          bc_segment *segment, const bc_window *window, double *rate,
                          bc_error *error)
{
    double ready_s =
        (segment->start_s - window->opens_s - plan->timing.network.leave_s) * (1 - SHAVING);
    *rate = fmax(window->rate, BC_MIN_RATE_BPS / plan->timing.bitrate_bps);
    do {
        *rate = fmin(*rate * RATE_MARGIN, plan->timing.channel_rate);
        BC_TRY(code_for_rate(airtimes, segment, *rate, error));
    } while (cost_at(plan, segment, window->load_s, *rate).ready_s > ready_s &&
             *rate < plan->timing.channel_rate);
    for (int round = 0; round < ROUNDS; round++) {
        *rate = least_rate(plan, segment, window->load_s, ready_s, *rate);
        uint64_t slots = segment->code.listen_slots;
        BC_TRY(code_for_rate(airtimes, segment, *rate, error));
        if (segment->code.listen_slots == slots)
            break;
    }
    return BC_OK;
}

/* Gives a coded segment its channel. */
static void set_rate(bc_plan *plan, uint32_t index, double load_s, double rate)
{
    plan->lookahead.timings[index] = bc_timing_at_rate(&plan->timing, rate);
    plan->segments[index].cost = cost_at(plan, &plan->segments[index], load_s, rate);
}

static bc_status make_promise(bc_plan *plan, bc_error *error)
{
    BC_TRY(bc_lookahead_measure(plan, error));
    for (uint32_t i = 0; i < plan->client_count; i++)
        plan->clients[i].delay_s = plan->lookahead.delay_s;
    return BC_OK;
}

bc_status bc_lookahead_take_rates(const bc_problem *problem, const double *rates, bc_plan *plan,
                                  bc_error *error)
{
    bc_graph graph;
    bc_airtime_table airtimes = {0};
    plan->lookahead.timings = bc_array_new(plan->segment_count, sizeof(bc_timing));
    bc_status status = bc_graph_init(&graph, problem, error);
    if (status == BC_OK && !(plan->lookahead.timings && bc_airtime_table_init(&airtimes, &graph)))
        status = bc_fail_memory(error);
    for (uint32_t i = 0; status == BC_OK && i < plan->segment_count; i++) {
        double load_s = plan->segments[i].cost.ideal_s * plan->timing.channel_rate;
        status = code_for_rate(&airtimes, &plan->segments[i], rates[i], error);
        set_rate(plan, i, load_s, rates[i]);
    }
    free(airtimes.entries);
    bc_graph_clear(&graph);
    return status == BC_OK ? make_promise(plan, error) : status;
}

/* A portion that no walk reaches is one slow segment. */
static bc_windows windows_of(const bc_recutter *recutter, const bc_windows *windows,
                             uint32_t portion, bc_window *unreached)
{
    const bc_graph *graph = recutter->grid->graph;
    if (graph->node_of[portion] != BC_NONE)
        return windows[graph->node_of[portion]];
    double load_s = bc_problem_portion_load_s(graph->problem, portion);
    *unreached = (bc_window){
        .load_s = load_s, .opens_s = -load_s / recutter->least_rate, .rate = recutter->least_rate};
    return (bc_windows){unreached, .count = 1};
}

static bc_status cut(const bc_recutter *recutter, const bc_windows *windows, bc_plan **plan,
                     bc_error *error)
{
    const bc_problem *problem = recutter->grid->graph->problem;
    uint32_t *counts = bc_array_new(problem->title->portion_count, sizeof *counts);
    double *loads_s = NULL;
    size_t total = 0, room = 0;
    bool has_memory = counts != NULL;
    for (uint32_t portion = 0; has_memory && portion < problem->title->portion_count; portion++) {
        bc_window unreached;
        bc_windows own = windows_of(recutter, windows, portion, &unreached);
        counts[portion] = (uint32_t)own.count;
        has_memory = bc_array_reserve(&loads_s, &room, total + own.count, sizeof *loads_s);
        for (size_t i = 0; has_memory && i < own.count; i++)
            loads_s[total++] = own.items[i].load_s;
    }
    bc_status status =
        !has_memory ? bc_fail_memory(error)
        : total > BC_MAX_CHANNELS
            ? bc_fail(error, BC_ERR_LIMIT, "looking ahead takes over %d channels", BC_MAX_CHANNELS)
            : bc_problem_cut(problem, counts, loads_s, plan, error);
    free(counts);
    free(loads_s);
    return status;
}

bc_status bc_lookahead_emit(const bc_recutter *recutter, const bc_windows *windows, bc_plan **plan,
                            bc_error *error)
{
    BC_TRY(cut(recutter, windows, plan, error));
    bc_plan *made = *plan;
    made->lookahead.timings = bc_array_new(made->segment_count, sizeof(bc_timing));
    if (!made->lookahead.timings)
        return bc_fail_memory(error);
    for (uint32_t portion = 0; portion < made->portion_count; portion++) {
        bc_window unreached;
        bc_windows own = windows_of(recutter, windows, portion, &unreached);
        for (uint32_t i = 0, at = made->portions[portion].first_segment; i < own.count; i++, at++) {
            double rate;
            BC_TRY(fit_rate(recutter->airtimes, made, &made->segments[at], &own.items[i], &rate,
                            error));
            set_rate(made, at, own.items[i].load_s, rate);
        }
    }
    return make_promise(made, error);
}
