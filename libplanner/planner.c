/* From a title and settings to a solution. */
#include <math.h>

#include "libplanner/sizing.h"
#include "libplanner/solution.h"
#include "support/array.h"
#include "support/sized.h"
#include "support/stopwatch.h"
#include "support/units.h"

const char *const bc_method_names[] = {"auto",        "exact",       "search", "paper",
                                       "paper-cheap", "round-robin", NULL};

const char *bc_method_name(bc_method method)
{
    return (size_t)method < BC_COUNT(bc_method_names) ? bc_method_names[method] : NULL;
}

void bc_planner_settings_init(bc_planner_settings *settings, size_t size)
{
    const bc_planner_settings defaults = {.size = size};
    bc_sized_copy(settings, size, &defaults, sizeof defaults);
}

static bc_status take_settings(bc_study *study, const bc_planner_settings *given)
{
    bc_planner_settings *settings = &study->settings;
    if (given && given->size < offsetof(bc_planner_settings, cancelled) + sizeof given->cancelled)
        return bc_fail(study->error, BC_ERR_INPUT,
                       "the settings did not come from bc_planner_settings_init()");
    if (given)
        bc_sized_copy(settings, sizeof *settings, given, given->size);
    if (!bc_method_name(settings->method))
        return bc_fail(study->error, BC_ERR_UNSUPPORTED, "there is no method %d",
                       (int)settings->method);
    if (!(settings->time_limit_s >= 0) || !(settings->target_delay_s >= 0))
        return bc_fail(study->error, BC_ERR_INPUT,
                       "the time limit and the target delay must not be negative");
    return BC_OK;
}

static bc_status check_sizes(const bc_study *study)
{
    const bc_title *title = study->title;
    double total_bytes = 0;
    for (uint32_t i = 0; i < title->portion_count; i++) {
        const bc_title_portion *portion = &title->portions[i];
        if (portion->file && !portion->size_bytes)
            return bc_title_fail(title, portion->line, study->error, BC_ERR_STATE,
                                 "portion \"%s\" has not been measured: see bc_title_set_curve()",
                                 portion->name);
        total_bytes += portion->file ? (double)portion->size_bytes
                                     : portion->duration_s * study->bitrate_bps / 8;
        if (!study->network.ideal && total_bytes > (double)BC_MAX_TITLE_BYTES)
            return bc_title_fail(title, portion->line, study->error, BC_ERR_LIMIT,
                                 "with portion \"%s\", the title is larger than the limit of %s",
                                 portion->name, bc_format_size(BC_MAX_TITLE_BYTES).text);
    }
    if (study->bitrate_bps < BC_MIN_RATE_BPS || study->bitrate_bps > BC_MAX_RATE_BPS)
        return bc_title_fail(title, title->portions[0].line, study->error, BC_ERR_LIMIT,
                             "the files play at %s, outside the limits of %s to %s; check their "
                             "durations, or give a bitrate",
                             bc_format_rate(study->bitrate_bps).text,
                             bc_format_rate(BC_MIN_RATE_BPS).text,
                             bc_format_rate(BC_MAX_RATE_BPS).text);
    return BC_OK;
}

/* An at-branch title is left to its optimiser, which knows how many channels would do. */
static bc_status check_channels(const bc_study *study)
{
    const bc_title *title = study->title;
    if (title->channels == 0 || title->channels >= title->portion_count ||
        study->settings.target_delay_s > 0 || title->choice == BC_CHOICE_AT_BRANCH)
        return BC_OK;
    return bc_title_fail(title, title->server_line, study->error, BC_ERR_INPUT,
                         "there are fewer channels (%u) than portions (%u), and each portion needs "
                         "one; give at least %u channels, or let --target-delay choose",
                         title->channels, title->portion_count, title->portion_count);
}

static bc_status find_plan(bc_study *study, bc_trial *best)
{
    const bc_title *title = study->title;
    bool has_target = study->settings.target_delay_s > 0;
    *best = (bc_trial){.channels = title->channels, .channel_rate = title->channel_rate};
    if (title->channels == 0)
        BC_TRY(bc_size_for_bandwidth(study, best));
    if (has_target) {
        bc_trial_clear(best);
        BC_TRY(bc_size_for_delay(study, best->channel_rate, best));
    }
    return best->plan ? bc_trial_polish(study, best) : bc_trial_run(study, best);
}

static bc_status ask_what_if(bc_study *study, const char *name, bc_solution *solution)
{
    const bc_plan *plan = solution->plan;
    bc_trial trial = {.channels = plan->segment_count + solution->spare_channels,
                      .channel_rate = plan->timing.channel_rate};
    if (bc_study_is_stopped(study))
        return BC_OK;
    BC_TRY(bc_trial_run(study, &trial));
    /* The plan in hand serves a kinder network too, and a trial cut short would mislead. */
    double delay_s = fmin(bc_trial_delay_s(&trial), bc_plan_weighted_delay_s(plan));
    if (study->ending == BC_ENDING_FINISHED)
        solution->what_ifs.items[solution->what_ifs.count++] = (bc_delay_part){name, delay_s};
    bc_trial_clear(&trial);
    return BC_OK;
}

static bc_status ask_what_ifs(bc_study *study, bc_solution *solution)
{
    bc_network *network = &study->network;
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
        BC_TRY(ask_what_if(study, allowances[i].name, solution));
        *network = study->title->network;
    }
    *network = (bc_network){.ideal = true};
    return ask_what_if(study, "all", solution);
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

static bc_status conclude(bc_study *study, bc_trial *best, bc_solution **solution)
{
    bc_plan *plan = best->plan;
    best->plan = NULL;
    for (uint32_t i = 0; i < plan->client_count; i++)
        renumber_lanes(&plan->clients[i]);
    BC_TRY(bc_solution_create(plan, solution, study->error));
    bc_solution *made = *solution;
    made->standing = made->on_channels = best->standing;
    made->standing.lps_solved = study->lps_solved;
    made->ending = study->ending;
    bool has_target = study->settings.target_delay_s > 0;
    if (!has_target)
        made->spare_channels = best->channels - plan->segment_count;
    if (!has_target && study->title->channels == 0) {
        /* What the optimiser proved holds for one division of the bandwidth alone. */
        made->standing.optimal = false;
        BC_TRY(bc_bandwidth_lower_bound(study, &made->standing.lower_bound_s));
    }
    return study->settings.what_if && !study->network.ideal ? ask_what_ifs(study, made) : BC_OK;
}

static bc_status carry_out(bc_study *study, const bc_planner_settings *settings, bc_trial *best,
                           bc_solution **solution)
{
    BC_TRY(take_settings(study, settings));
    BC_TRY(check_channels(study));
    BC_TRY(check_sizes(study));
    BC_TRY(bc_audience_init(&study->audience, study->title, study->error));
    BC_TRY(find_plan(study, best));
    return conclude(study, best, solution);
}

bc_status bc_plan_title(const bc_title *title, const bc_planner_settings *settings,
                        bc_solution **solution, bc_error *error)
{
    /* A trial may fail on the way to success, which must leave the caller's error alone. */
    bc_error latest = {0};
    bc_study study = {.title = title,
                      .network = title->network,
                      .bitrate_bps = bc_title_bitrate_bps(title),
                      .started_s = bc_stopwatch_s(),
                      .error = &latest};
    bc_trial best = {0};
    *solution = NULL;
    bc_status status = carry_out(&study, settings, &best, solution);
    bc_trial_clear(&best);
    bc_audience_clear(&study.audience);
    if (status != BC_OK) {
        bc_solution_destroy(*solution);
        *solution = NULL;
        bc_error_set(error, status, "%s",
                     latest.status == status ? latest.message : bc_status_text(status));
    }
    return status;
}
