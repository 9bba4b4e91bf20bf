/*
 * From a title to a solution, in stages:
 *
 *   bc_title       -> clients.c                    -> bc_client_list   one client for each path
 *   bc_client_list -> methods.c, run.c             -> bc_problem       channels and their rate
 *   bc_problem     -> an optimiser, or given/      -> bc_plan          segments and schedules
 *   bc_plan        -> solution.c                   -> bc_solution      buffers and allowances
 *
 * Where the title leaves the channels open, the middle two stages run for several choices.
 */
#include <math.h>
#include <stdlib.h>

#include "libplanner/sizing.h"
#include "libplanner/solution.h"
#include "libplanner/stages.h"
#include "libplanner/wire.h"
#include "support/array.h"
#include "support/sized.h"
#include "support/stopwatch.h"
#include "support/units.h"

const char *const bc_method_names[] = {"auto",        "exact",       "search",     "paper",
                                       "paper-cheap", "round-robin", "look-ahead", NULL};

const char *bc_method_name(bc_method method)
{
    if (method == BC_METHOD_GIVEN)
        return "given";
    size_t index = (size_t)method - (method > BC_METHOD_GIVEN);
    return index < BC_COUNT(bc_method_names) ? bc_method_names[index] : NULL;
}

bc_method bc_method_at(int index)
{
    return (bc_method)(index + (index >= BC_METHOD_GIVEN));
}

void bc_planner_settings_init(bc_planner_settings *settings, size_t size)
{
    const bc_planner_settings defaults = {.size = size};
    bc_sized_copy(settings, size, &defaults, sizeof defaults);
}

static bc_status take_settings(bc_planner *planner, const bc_planner_settings *given)
{
    bc_planner_settings *settings = &planner->settings;
    if (given && given->size < offsetof(bc_planner_settings, cancelled) + sizeof given->cancelled)
        return bc_fail(planner->error, BC_ERR_INPUT,
                       "the settings did not come from bc_planner_settings_init()");
    if (given)
        bc_sized_copy(settings, sizeof *settings, given, given->size);
    if (!bc_method_name(settings->method))
        return bc_fail(planner->error, BC_ERR_UNSUPPORTED, "there is no method %d",
                       (int)settings->method);
    if (settings->method == BC_METHOD_GIVEN ||
        (settings->plan_file && (settings->method || settings->target_delay_s > 0)))
        return bc_fail(
            planner->error, BC_ERR_INPUT,
            "a plan file takes the place of a search, so give no method or target delay");
    if (!(settings->time_limit_s >= 0) || !(settings->target_delay_s >= 0))
        return bc_fail(planner->error, BC_ERR_INPUT,
                       "the time limit and the target delay must not be negative");
    return BC_OK;
}

static bc_status check_sizes(const bc_planner *planner)
{
    const bc_title *title = planner->title;
    double total_bytes = 0;
    for (uint32_t i = 0; i < title->portion_count; i++) {
        const bc_title_portion *portion = &title->portions[i];
        if (portion->file && !portion->size_bytes)
            return bc_title_fail(title, portion->line, planner->error, BC_ERR_STATE,
                                 "portion \"%s\" has not been measured: see bc_title_set_curve()",
                                 portion->name);
        total_bytes += portion->file ? (double)portion->size_bytes
                                     : portion->duration_s * planner->bitrate_bps / 8;
        if (!planner->network.ideal && total_bytes > (double)BC_MAX_TITLE_BYTES)
            return bc_title_fail(title, portion->line, planner->error, BC_ERR_LIMIT,
                                 "with portion \"%s\", the title is larger than the limit of %s",
                                 portion->name, bc_format_size(BC_MAX_TITLE_BYTES).text);
    }
    if (planner->bitrate_bps < BC_MIN_RATE_BPS || planner->bitrate_bps > BC_MAX_RATE_BPS)
        return bc_title_fail(title, title->portions[0].line, planner->error, BC_ERR_LIMIT,
                             "the files play at %s, outside the limits of %s to %s; check their "
                             "durations, or give a bitrate",
                             bc_format_rate(planner->bitrate_bps).text,
                             bc_format_rate(BC_MIN_RATE_BPS).text,
                             bc_format_rate(BC_MAX_RATE_BPS).text);
    return BC_OK;
}

/* An at-branch title is left to its optimiser, which knows how many channels would do. */
static bc_status check_channels(const bc_planner *planner)
{
    const bc_title *title = planner->title;
    if (title->channels == 0 || title->channels >= title->portion_count ||
        planner->budget_bps > 0 || planner->settings.target_delay_s > 0 ||
        title->choice == BC_CHOICE_AT_BRANCH)
        return BC_OK;
    return bc_title_fail(title, title->server_line, planner->error, BC_ERR_INPUT,
                         "there are fewer channels (%u) than portions (%u), and each portion needs "
                         "one; give at least %u channels, or let --target-delay choose",
                         title->channels, title->portion_count, title->portion_count);
}

/* Gives the title's own copy the multiple, or the channels, that the server's bit rate comes to. */
static void convert_budget(bc_planner *planner)
{
    bc_title *title = &planner->own_title;
    if (planner->budget_bps == 0)
        return;
    title->bandwidth = planner->budget_bps / bc_wire_unit_bps(title);
    if (title->channel_rate > 0)
        title->channels = (uint32_t)fmin(
            fmax(1, bc_channels_within(title->bandwidth, title->channel_rate)), BC_MAX_CHANNELS);
}

static bc_status convert_clients(bc_planner *planner)
{
    bc_title *title = &planner->own_title;
    double unit_bps = bc_wire_unit_bps(title);
    for (bc_title_client *client = title->clients; client < title->clients + title->client_count;
         client++) {
        if (client->bandwidth_bps > 0)
            client->bandwidth = client->bandwidth_bps / unit_bps;
        if (client->capacity == 0 && title->channel_rate > 0 &&
            bc_channels_within(client->bandwidth, title->channel_rate) < 1)
            return bc_title_fail(
                title, client->line, planner->error, BC_ERR_INFEASIBLE,
                "client \"%s\" can receive %s, but one channel takes %s on the wire", client->name,
                bc_format_rate(client->bandwidth * unit_bps).text,
                bc_format_rate(title->channel_rate * unit_bps).text);
    }
    return BC_OK;
}

bc_status bc_planner_search(bc_planner *planner, bc_run *best)
{
    convert_budget(planner);
    const bc_title *title = planner->title;
    *best = (bc_run){.channels = title->channels, .channel_rate = title->channel_rate};
    if (planner->settings.plan_file) {
        BC_TRY(bc_given_open(planner->settings.plan_file, title, &planner->given, planner->error));
        best->channels = BC_MAX(title->channels, bc_given_channels(planner->given));
        best->channel_rate = bc_given_channel_rate(planner->given);
        return bc_run_solve(planner, best);
    }
    return bc_size_by_best_method(planner, best);
}

static bc_status plan_what_if(bc_planner *planner, const char *name, bc_solution *solution)
{
    const bc_plan *plan = solution->plan;
    bc_run run = {.channels = plan->segment_count + solution->spare_channels,
                  .channel_rate = plan->timing.channel_rate,
                  .looks_ahead = bc_plan_looks_ahead(plan),
                  .bandwidth = bc_plan_bandwidth(plan)};
    if (bc_planner_is_stopped(planner))
        return BC_OK;
    bc_status status = bc_run_solve(planner, &run);
    if (status != BC_OK && status != BC_ERR_INFEASIBLE)
        return status;
    /* The plan in hand serves a better network too, and a run cut short would mislead. */
    double delay_s = fmin(bc_run_delay_s(&run), bc_plan_weighted_delay_s(plan));
    if (planner->ending == BC_ENDING_FINISHED)
        solution->what_ifs.items[solution->what_ifs.count++] = (bc_delay_part){name, delay_s};
    bc_run_clear(&run);
    return BC_OK;
}

static bc_status plan_what_ifs(bc_planner *planner, bc_solution *solution)
{
    bc_network *network = &planner->network;
    const bc_network planned = *network;
    const struct {
        const char *name;
        double *value;
    } allowances[] = {
        {"loss", &network->loss},           {"burst", &network->burst_s},
        {"join_latency", &network->join_s}, {"leave_latency", &network->leave_s},
        {"jitter", &network->jitter_s},
    };
    for (size_t i = 0; i < BC_COUNT(allowances); i++) {
        if (*allowances[i].value == 0)
            continue;
        *allowances[i].value = 0;
        BC_TRY(plan_what_if(planner, allowances[i].name, solution));
        *network = planned;
    }
    *network = (bc_network){.ideal = true};
    return plan_what_if(planner, "all", solution);
}

/* Lanes are interchangeable, so they are numbered in the order in which they are first used. */
static void renumber_lanes(bc_client *client)
{
    uint32_t number_after[BC_MAX_CAPACITY] = {0}, used = 0;
    for (uint32_t i = 0; i < client->download_count; i++) {
        uint32_t *number = &number_after[client->lane_of[i]];
        if (*number == 0)
            *number = ++used;
        client->lane_of[i] = *number - 1;
    }
}

bc_status bc_planner_conclude(bc_planner *planner, bc_run *best, bc_solution **solution)
{
    convert_budget(planner);
    bc_plan *plan = best->plan;
    best->plan = NULL;
    for (uint32_t i = 0; i < plan->client_count; i++)
        renumber_lanes(&plan->clients[i]);
    bool has_target = planner->settings.target_delay_s > 0;
    bool has_bandwidth = !has_target && planner->title->channels == 0;
    bool has_spare = !has_target && !bc_plan_looks_ahead(plan);
    uint32_t channels = has_spare ? best->channels : plan->segment_count;
    const bc_limit_terms terms = {has_bandwidth ? planner->title->bandwidth
                                  : has_spare   ? channels * best->channel_rate
                                                : bc_plan_bandwidth(plan),
                                  planner->title, planner->clients.items};
    BC_TRY(bc_solution_create(plan, &terms, solution, planner->error));
    bc_solution *made = *solution;
    made->stats = made->on_channels = best->stats;
    made->stats.lps_solved = planner->lps_solved;
    made->ending = planner->ending;
    made->spare_channels = channels - plan->segment_count;
    if (has_bandwidth || planner->given || bc_plan_looks_ahead(plan)) {
        /* What an optimiser proved holds for one division of the bandwidth alone. */
        made->stats.optimal = false;
        made->stats.lower_bound_s =
            made->limit_delay_s + bc_timing_least_overhead_s(&planner->network);
    }
    return planner->settings.what_if && !planner->network.ideal ? plan_what_ifs(planner, made)
                                                                : BC_OK;
}

bc_status bc_planner_open(bc_planner *planner, const bc_title *title,
                          const bc_planner_settings *settings, bc_error *error)
{
    *planner = (bc_planner){.title = &planner->own_title,
                            .own_title = *title,
                            .budget_bps = title->bandwidth_bps,
                            .network = title->network,
                            .bitrate_bps = bc_title_bitrate_bps(title),
                            .started_s = bc_stopwatch_s(),
                            .error = error};
    planner->network.on_demand = title->on_demand;
    planner->own_title.clients =
        bc_array_copy(title->clients, title->client_count, sizeof *title->clients);
    if (!planner->own_title.clients)
        return bc_fail_memory(error);
    BC_TRY(take_settings(planner, settings));
    BC_TRY(check_channels(planner));
    BC_TRY(check_sizes(planner));
    BC_TRY(convert_clients(planner));
    return bc_client_list_init(&planner->clients, planner->title, error);
}

void bc_planner_close(bc_planner *planner)
{
    bc_client_list_clear(&planner->clients);
    bc_given_destroy(planner->given);
    free(planner->own_title.clients);
}

bc_status bc_plan_title(const bc_title *title, const bc_planner_settings *settings,
                        bc_solution **solution, bc_error *error)
{
    /* A run may fail on the way to success, which must leave the caller's error alone. */
    bc_error latest = {0};
    bc_planner planner;
    bc_run best = {0};
    *solution = NULL;
    bc_status status = bc_planner_open(&planner, title, settings, &latest);
    if (status == BC_OK)
        status = bc_planner_search(&planner, &best);
    if (status == BC_OK)
        status = bc_planner_conclude(&planner, &best, solution);
    bc_run_clear(&best);
    bc_planner_close(&planner);
    if (status != BC_OK) {
        bc_solution_destroy(*solution);
        *solution = NULL;
        bc_error_set(error, status, "%s",
                     latest.status == status ? latest.message : bc_status_text(status));
    }
    return status;
}
