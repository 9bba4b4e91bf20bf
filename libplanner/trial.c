#include "libplanner/trial.h"

#include <math.h>

#include "proto/download_list.h"
#include "support/array.h"
#include "support/stopwatch.h"
#include "support/units.h"

#define REPORT_EVERY_S 0.05

typedef struct watch {
    bc_study *study;
    const bc_trial *trial;
} watch;

bool bc_study_is_stopped(bc_study *study)
{
    const bc_planner_settings *settings = &study->settings;
    if (study->ending != BC_ENDING_FINISHED)
        return true;
    if (settings->cancelled && settings->cancelled(settings->context))
        study->ending = BC_ENDING_CANCELLED;
    else if (settings->time_limit_s > 0 &&
             bc_stopwatch_s() - study->started_s >= settings->time_limit_s)
        study->ending = BC_ENDING_TIME_LIMIT;
    return study->ending != BC_ENDING_FINISHED;
}

static bool carry_on(void *context, const bc_standing *standing)
{
    const watch *watching = context;
    bc_study *study = watching->study;
    double now_s = study->settings.progress ? bc_stopwatch_s() : 0;
    if (study->settings.progress && now_s >= study->report_due_s) {
        study->report_due_s = now_s + REPORT_EVERY_S;
        const bc_planner_progress progress = {
            .elapsed_s = now_s - study->started_s,
            .lps_solved = study->lps_solved + standing->lps_solved,
            .channels = watching->trial->channels,
            .channel_rate = watching->trial->channel_rate,
            .best_delay_s = standing->best_delay_s,
            .lower_bound_s = standing->lower_bound_s,
        };
        study->settings.progress(study->settings.context, &progress);
    }
    return !bc_study_is_stopped(study);
}

double bc_channels_within(double bandwidth, double channel_rate)
{
    return floor(bandwidth / channel_rate * (1 + 1e-12));
}

static void set_capacities(bc_audience *audience, double channel_rate)
{
    for (uint32_t i = 0; i < audience->count; i++) {
        bc_title_client *client = &audience->clients[i];
        if (client->bandwidth > 0)
            client->capacity = (uint32_t)fmin(bc_channels_within(client->bandwidth, channel_rate),
                                              BC_MAX_CAPACITY);
    }
}

/* Refuses, in the title's terms, a network on which not even the smallest segment gets through. */
static bc_status check_network(const bc_study *study, const bc_problem *problem)
{
    const bc_title *title = study->title;
    const bc_network *network = &study->network;
    double channel_bps = problem->timing.bitrate_bps * problem->timing.channel_rate;
    if (channel_bps < BC_MIN_RATE_BPS || channel_bps > BC_MAX_RATE_BPS)
        return bc_title_fail(title, title->server_line, study->error, BC_ERR_LIMIT,
                             "a channel would carry %s, outside the limits of %s to %s",
                             bc_format_rate(channel_bps).text, bc_format_rate(BC_MIN_RATE_BPS).text,
                             bc_format_rate(BC_MAX_RATE_BPS).text);
    bc_code code;
    if (bc_repair_choose(problem->repair, 1, 1 - network->confidence, &code))
        return BC_OK;
    return bc_title_fail(title, title->network_line, study->error, BC_ERR_INFEASIBLE,
                         "this network cannot be served: no block of at most %d packets gets "
                         "through %s loss with %s confidence; lower the loss or the confidence",
                         BC_MAX_BLOCK_SYMBOLS, bc_format_share(network->loss).text,
                         bc_format_share(network->confidence).text);
}

/* Choice at the branch is planned for walks. A client with a path of its own needs lanes too. */
static bc_status schedule_path(const bc_plan *plan, bc_client *client)
{
    bc_download_list download_list;
    BC_TRY(bc_download_list_init(&download_list, plan, client->path, client->path_length));
    bc_workload workload = {download_list.jobs, download_list.count,
                            BC_MIN(client->capacity, BC_MAX_CAPACITY), NULL};
    double delay_s = 0;
    client->download_count = download_list.count;
    client->lane_of = bc_array_new(download_list.count, sizeof *client->lane_of);
    bc_status status =
        client->lane_of ? bc_lanes_schedule(&workload, client->lane_of, &delay_s) : BC_ERR_MEMORY;
    client->delay_s = fmax(client->delay_s, delay_s);
    bc_download_list_clear(&download_list);
    return status;
}

static bc_status schedule_paths(bc_trial *trial, bc_error *error)
{
    bc_plan *plan = trial->plan;
    for (bc_client *client = plan->clients; client < plan->clients + plan->client_count; client++) {
        if (client->path_length > 0 && schedule_path(plan, client) != BC_OK) {
            bc_plan_destroy(plan);
            trial->plan = NULL;
            return bc_fail_memory(error);
        }
    }
    double delay_s = bc_plan_weighted_delay_s(plan);
    trial->standing.optimal &= delay_s <= trial->standing.best_delay_s * (1 + 1e-9);
    trial->standing.best_delay_s = delay_s;
    return BC_OK;
}

static bc_status optimise(bc_study *study, const bc_problem *problem, bc_trial *trial)
{
    watch watching = {study, trial};
    const bc_control control = {study->settings.method, carry_on, &watching, trial->quick};
    bc_error *error = study->error;
    bc_status status;
    if (study->title->choice != BC_CHOICE_AT_BRANCH)
        status = bc_optimise_paths(problem, &control, &trial->plan, &trial->standing, error);
    else if (trial->channels)
        status = bc_optimise_branches(problem, &control, &trial->plan, &trial->standing, error);
    else
        status = bc_optimise_branches_for_delay(problem, &control, study->settings.target_delay_s,
                                                &trial->plan, &trial->standing, error);
    if (status == BC_OK && study->title->choice == BC_CHOICE_AT_BRANCH)
        status = schedule_paths(trial, error);
    study->lps_solved += trial->standing.lps_solved;
    if (status != BC_OK && status != BC_ERR_MEMORY)
        bc_error_locate(error, "%s", study->title->file);
    return status;
}

bc_status bc_trial_run(bc_study *study, bc_trial *trial)
{
    set_capacities(&study->audience, trial->channel_rate);
    bc_problem problem = {
        .title = study->title,
        .channels = trial->channels,
        .timing = bc_timing_make(&study->network, study->bitrate_bps, trial->channel_rate),
        .clients = study->audience.clients,
        .client_count = study->audience.count,
    };
    if (study->network.ideal)
        return optimise(study, &problem, trial);

    bc_repair *repair = bc_repair_create(&problem.timing);
    if (!repair)
        return bc_fail_memory(study->error);
    problem.repair = repair;
    bc_status status = check_network(study, &problem);
    if (status == BC_OK)
        status = optimise(study, &problem, trial);
    bc_repair_destroy(repair);
    return status;
}

double bc_trial_delay_s(const bc_trial *trial)
{
    return trial->plan ? bc_plan_weighted_delay_s(trial->plan) : INFINITY;
}

void bc_trial_clear(bc_trial *trial)
{
    bc_plan_destroy(trial->plan);
    trial->plan = NULL;
}

void bc_trial_move(bc_trial *to, bc_trial *from)
{
    bc_trial_clear(to);
    *to = *from;
    from->plan = NULL;
}

bc_status bc_trial_polish(bc_study *study, bc_trial *trial)
{
    if (!trial->quick || bc_study_is_stopped(study))
        return BC_OK;
    bc_trial full = {.channels = trial->channels, .channel_rate = trial->channel_rate};
    BC_TRY(bc_trial_run(study, &full));
    /* A tie goes to the full run, which may have a proof. */
    if (bc_trial_delay_s(&full) <= bc_trial_delay_s(trial) * (1 + 1e-9))
        bc_trial_move(trial, &full);
    else
        trial->standing.lower_bound_s =
            fmax(trial->standing.lower_bound_s, full.standing.lower_bound_s);
    bc_trial_clear(&full);
    return BC_OK;
}
