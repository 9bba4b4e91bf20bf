#include "libplanner/run.h"

#include <math.h>

#include "libplanner/lookahead/lookahead.h"
#include "libplanner/solution.h"
#include "libplanner/wire.h"
#include "proto/schedule/download_list.h"
#include "support/array.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define REPORT_EVERY_S 0.05

typedef struct run_context {
    bc_planner *planner;
    const bc_run *run;
} run_context;

bool bc_planner_is_stopped(bc_planner *planner)
{
    const bc_planner_settings *settings = &planner->settings;
    if (planner->ending != BC_ENDING_FINISHED)
        return true;
    if (settings->cancelled && settings->cancelled(settings->context))
        planner->ending = BC_ENDING_CANCELLED;
    else if (settings->time_limit_s > 0 &&
             bc_stopwatch_s() - planner->started_s >= settings->time_limit_s)
        planner->ending = BC_ENDING_TIME_LIMIT;
    return planner->ending != BC_ENDING_FINISHED;
}

static bool should_continue(void *context, const bc_solve_stats *stats)
{
    const run_context *running = context;
    bc_planner *planner = running->planner;
    double now_s = planner->settings.progress ? bc_stopwatch_s() : 0;
    if (planner->settings.progress && now_s >= planner->report_due_s) {
        planner->report_due_s = now_s + REPORT_EVERY_S;
        const bc_planner_progress progress = {
            .elapsed_s = now_s - planner->started_s,
            .lps_solved = planner->lps_solved + stats->lps_solved,
            .channels = running->run->channels,
            .channel_rate = running->run->channel_rate,
            .best_delay_s = stats->best_delay_s,
            .lower_bound_s = stats->lower_bound_s,
        };
        planner->settings.progress(planner->settings.context, &progress);
    }
    return !bc_planner_is_stopped(planner);
}

static void set_capacities(bc_client_list *list, double channel_rate)
{
    for (uint32_t i = 0; i < list->count; i++) {
        bc_title_client *client = &list->items[i];
        if (client->bandwidth > 0)
            client->capacity = (uint32_t)fmin(bc_channels_within(client->bandwidth, channel_rate),
                                              BC_MAX_CAPACITY);
    }
}

/* Refuses, in the title's terms, a network on which not even the smallest segment gets through. */
static bc_status check_network(const bc_planner *planner, const bc_problem *problem)
{
    const bc_title *title = planner->title;
    const bc_network *network = &planner->network;
    double channel_bps = problem->timing.bitrate_bps * problem->timing.channel_rate;
    if (channel_bps < BC_MIN_RATE_BPS || channel_bps > BC_MAX_RATE_BPS)
        return bc_title_fail(title, title->server_line, planner->error, BC_ERR_LIMIT,
                             "a channel would carry %s, outside the limits of %s to %s",
                             bc_format_rate(channel_bps).text, bc_format_rate(BC_MIN_RATE_BPS).text,
                             bc_format_rate(BC_MAX_RATE_BPS).text);
    double decode_bps = problem->timing.network.decode_bps;
    if (decode_bps > 0 && decode_bps < problem->timing.bitrate_bps)
        return bc_title_fail(title, title->network_line, planner->error, BC_ERR_INFEASIBLE,
                             "a receiver that decodes %s cannot keep up with playback at %s; raise "
                             "network.decode_rate, or lower the bit rate",
                             bc_format_rate(decode_bps).text,
                             bc_format_rate(problem->timing.bitrate_bps).text);
    bc_code code;
    if (bc_repair_choose(problem->repair, 1, 1 - network->confidence, &code))
        return BC_OK;
    return bc_title_fail(title, title->network_line, planner->error, BC_ERR_INFEASIBLE,
                         "this network cannot be served: no block of at most %u packets gets "
                         "through %s loss with %s confidence; lower the loss or the confidence",
                         bc_repair_max_block_symbols(problem->repair),
                         bc_format_share(network->loss).text,
                         bc_format_share(network->confidence).text);
}

/* Computes the delay on a client's path. If it has no lanes yet, it gets the best. */
static bc_status schedule_path(const bc_plan *plan, bc_client *client)
{
    bc_download_list list;
    BC_TRY(bc_download_list_init(&list, plan, client->path, client->path_length));
    bc_workload workload = {list.jobs, list.count, BC_MIN(client->capacity, BC_MAX_CAPACITY), NULL};
    double delay_s = 0;
    bc_status status = BC_OK;
    if (client->lane_of) {
        delay_s = bc_lanes_delay(&workload, client->lane_of, NULL);
    } else {
        client->download_count = list.count;
        client->lane_of = bc_array_new(list.count, sizeof *client->lane_of);
        status = client->lane_of ? bc_lanes_schedule(&workload, client->lane_of, &delay_s)
                                 : BC_ERR_MEMORY;
    }
    client->delay_s = fmax(client->delay_s, delay_s);
    bc_download_list_clear(&list);
    return status;
}

/* Neither a plan file nor the optimiser for walks need have dealt with the clients' own paths. */
static bc_status schedule_paths(bc_run *run, bc_error *error)
{
    bc_plan *plan = run->plan;
    bc_status status = BC_OK;
    for (uint32_t i = 0; status == BC_OK && i < plan->client_count; i++)
        if (plan->clients[i].path_length > 0)
            status = schedule_path(plan, &plan->clients[i]);
    if (status != BC_OK || bc_plan_share_delays(plan) != BC_OK) {
        bc_run_clear(run);
        return bc_fail_memory(error);
    }
    double delay_s = bc_plan_weighted_delay_s(plan);
    run->stats.optimal &= delay_s <= run->stats.best_delay_s * (1 + 1e-9);
    run->stats.best_delay_s = delay_s;
    return BC_OK;
}

static double payload_of(const bc_plan *plan, const bc_title *title)
{
    (void)title;
    return bc_plan_bandwidth(plan);
}

static double wire_bandwidth_of(const bc_plan *plan, const bc_title *title)
{
    return bc_wire_total_bps(plan, title) / bc_wire_unit_bps(title);
}

static bc_lookahead_terms lookahead_terms(const bc_planner *planner, const bc_run *run)
{
    const bc_title *title = planner->title;
    bc_lookahead_terms terms = {planner->settings.target_delay_s, title->bandwidth, payload_of,
                                .disk_bytes = bc_title_least_disk_bytes(title)};
    if (run->bandwidth > 0 || run->target_delay_s > 0) {
        terms.target_delay_s = run->target_delay_s;
        terms.server_bandwidth = run->bandwidth;
    } else if (planner->budget_bps > 0) {
        terms.unit_bps = bc_wire_unit_bps(title);
        terms.server_bandwidth = planner->budget_bps / terms.unit_bps;
        terms.bandwidth_of = wire_bandwidth_of;
    }
    return terms;
}

/* Only the optimiser that looks ahead plans for a disk. Other plans are held to it here. */
static bc_status check_disks(const bc_planner *planner, bc_run *run)
{
    const bc_title_client *clients = planner->clients.items;
    for (uint32_t i = 0; i < planner->clients.count; i++) {
        bc_forecast forecast = {0};
        if (clients[i].disk_bytes > 0 &&
            bc_client_forecast(run->plan, &run->plan->clients[i], &forecast) != BC_OK)
            return bc_fail_memory(planner->error);
        if (forecast.buffer_bytes <= clients[i].disk_bytes)
            continue;
        bc_run_clear(run);
        return bc_title_fail(
            planner->title, clients[i].line, planner->error, BC_ERR_INFEASIBLE,
            "client \"%s\" has a disk of %s, but the plan that was found may hold %s",
            clients[i].name, bc_format_size(clients[i].disk_bytes).text,
            bc_format_size(forecast.buffer_bytes).text);
    }
    return BC_OK;
}

static bc_status optimise(bc_planner *planner, const bc_problem *problem, bc_run *run)
{
    run_context running = {planner, run};
    const bc_control control = {planner->settings.method, should_continue, &running,
                                .quick = run->quick};
    bc_error *error = planner->error;
    if (planner->given) {
        run->stats = (bc_solve_stats){.method = BC_METHOD_GIVEN};
        BC_TRY(bc_given_plan(planner->given, problem, &run->plan));
        BC_TRY(schedule_paths(run, error));
        return check_disks(planner, run);
    }
    bc_status status;
    const bc_lookahead_terms terms = lookahead_terms(planner, run);
    if (run->looks_ahead)
        status = bc_optimise_lookahead(problem, &control, &terms, &run->plan, &run->stats, error);
    else if (planner->title->choice != BC_CHOICE_AT_BRANCH)
        status = bc_optimise_paths(problem, &control, &run->plan, &run->stats, error);
    else if (run->channels)
        status = bc_optimise_branches(problem, &control, &run->plan, &run->stats, error);
    else
        status = bc_optimise_branches_for_delay(problem, &control, planner->settings.target_delay_s,
                                                &run->plan, &run->stats, error);
    if (status == BC_OK && planner->title->choice == BC_CHOICE_AT_BRANCH)
        status = schedule_paths(run, error);
    if (status == BC_OK && !isfinite(bc_run_delay_s(run))) {
        bc_run_clear(run);
        status = bc_fail(error, BC_ERR_SOLVER,
                         "the optimiser found no plan with a finite delay on %u channels",
                         run->channels);
    }
    planner->lps_solved += run->stats.lps_solved;
    if (status != BC_OK && status != BC_ERR_MEMORY)
        bc_error_locate(error, "%s", planner->title->file);
    return status == BC_OK ? check_disks(planner, run) : status;
}

bc_status bc_run_solve(bc_planner *planner, bc_run *run)
{
    set_capacities(&planner->clients, run->channel_rate);
    bc_problem problem = {
        .title = planner->title,
        .channels = run->channels,
        .timing = bc_timing_make(&planner->network, planner->bitrate_bps, run->channel_rate),
        .clients = planner->clients.items,
        .client_count = planner->clients.count,
    };
    if (planner->network.ideal)
        return optimise(planner, &problem, run);

    bc_repair *repair = bc_repair_create(&problem.timing);
    if (!repair)
        return bc_fail_memory(planner->error);
    problem.repair = repair;
    bc_status status = check_network(planner, &problem);
    if (status == BC_OK)
        status = optimise(planner, &problem, run);
    bc_repair_destroy(repair);
    return status;
}

double bc_run_delay_s(const bc_run *run)
{
    return run->plan ? bc_plan_weighted_delay_s(run->plan) : INFINITY;
}

void bc_run_clear(bc_run *run)
{
    bc_plan_destroy(run->plan);
    run->plan = NULL;
}

void bc_run_move(bc_run *to, bc_run *from)
{
    bc_run_clear(to);
    *to = *from;
    from->plan = NULL;
}

bool bc_run_fits(const bc_planner *planner, const bc_run *run)
{
    return planner->budget_bps == 0 || planner->settings.target_delay_s > 0 ||
           bc_wire_total_bps(run->plan, planner->title) <= planner->budget_bps * (1 + 1e-9);
}

bc_status bc_run_polish(bc_planner *planner, bc_run *run)
{
    if (!run->quick || bc_planner_is_stopped(planner))
        return BC_OK;
    bc_run full = {.channels = run->channels, .channel_rate = run->channel_rate};
    bc_status status = bc_run_solve(planner, &full);
    if (status != BC_OK)
        return status == BC_ERR_INFEASIBLE ? BC_OK : status;
    /* A tie goes to the full run, which may have a proof. */
    if (bc_run_delay_s(&full) <= bc_run_delay_s(run) * (1 + 1e-9) && bc_run_fits(planner, &full))
        bc_run_move(run, &full);
    else
        run->stats.lower_bound_s = fmax(run->stats.lower_bound_s, full.stats.lower_bound_s);
    bc_run_clear(&full);
    return BC_OK;
}
