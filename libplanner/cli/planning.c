#include "libplanner/cli/planning.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "libplanner/import/import.h"
#include "support/cli/console.h"
#include "support/cli/progress.h"
#include "support/cli/signals.h"
#include "support/units.h"

void bc_planning_init(bc_planning *planning)
{
    *planning = (bc_planning){
        .options =
            {
                {.name = "set",
                 .list = &planning->overrides,
                 .placeholder = "KEY=VALUE",
                 .given = &planning->options_given,
                 .help =
                     "override a key of the title, such as server.channels=20, network.loss=5% or "
                     "clients.capacity=3; may be repeated"},
                {.name = "network",
                 .path = &planning->network,
                 .placeholder = "lan|wifi|FILE",
                 .given = &planning->options_given,
                 .help =
                     "in place of the title's network: a preset, or a file of the network's keys"},
                {.name = "plan",
                 .path = &planning->settings.plan_file,
                 .given = &planning->options_given,
                 .help = "take the cuts and lanes from this file, in the shape of branchcast-plan "
                         "--json, in place of searching"},
                {.name = "method",
                 .choice = &planning->method,
                 .choices = bc_method_names,
                 .given = &planning->options_given,
                 .help = "how to optimise (default auto: search, then try for a proof)"},
                {.name = "time-limit",
                 .time_s = &planning->settings.time_limit_s,
                 .positive = true,
                 .given = &planning->options_given,
                 .help = "stop planning after this long, with the best plan so far"},
                {.name = "target-delay",
                 .time_s = &planning->settings.target_delay_s,
                 .positive = true,
                 .given = &planning->options_given,
                 .help =
                     "use the fewest channels that meet this weighted delay, whatever number the "
                     "title gives"},
                {.name = "convert",
                 .choice = &planning->convert,
                 .choices = bc_convert_names,
                 .given = &planning->options_given,
                 .help = "which media to convert: what cannot be copied (auto, the default), none, "
                         "refusing it instead, also what browsers cannot play, or all"},
                {.name = "quality",
                 .number = &planning->quality,
                 .most = 51,
                 .given = &planning->options_given,
                 .help = "of converted pictures, as a constant rate factor: lower is better "
                         "(default 17, visually lossless)"},
                {.name = "video-bitrate",
                 .rate_bps = &planning->video_rate_bps,
                 .least = 1e3,
                 .given = &planning->options_given,
                 .help = "of converted pictures, in place of a quality"},
                {.name = "cache",
                 .path = &planning->import.cache_directory,
                 .placeholder = "DIR",
                 .help = "where converted media is kept (default ~/.cache/branchcast)"},
                {.name = "cache-size",
                 .size_bytes = &planning->import.cache_bytes,
                 .help = "the most that is kept there between runs (default 20 GB)"},
            },
        .convert = -1,
        .quality = NAN};
    bc_import_settings_init(&planning->import, sizeof planning->import);
    bc_planner_settings_init(&planning->settings, sizeof planning->settings);
}

bc_status bc_planning_take_title(const bc_planning *planning, bc_title *title, bc_error *error)
{
    for (size_t i = 0; bc_title_warning(title, i); i++)
        bc_console_warn("%s", bc_title_warning(title, i));
    bc_title_conversion *conversion = &title->conversion;
    if (!isnan(planning->quality) && planning->video_rate_bps > 0)
        return bc_fail(error, BC_ERR_INPUT, "give either --quality or --video-bitrate, not both");
    if (planning->convert >= 0)
        conversion->mode = (bc_convert_mode)planning->convert;
    if (!isnan(planning->quality) || planning->video_rate_bps > 0) {
        conversion->quality = planning->quality;
        conversion->bitrate_bps = planning->video_rate_bps;
    }
    return BC_OK;
}

bc_status bc_planning_read(bc_planning *planning, const char *path, bc_error *error)
{
    const bc_title_overrides overrides = {planning->overrides.items, planning->overrides.count,
                                          planning->network};
    BC_TRY(bc_title_read_with(strcmp(path, "-") == 0 ? "/dev/stdin" : path, &overrides,
                              sizeof overrides, &planning->title, error));
    return bc_planning_take_title(planning, planning->title, error);
}

json_t *bc_planning_overrides_json(const bc_title *title)
{
    json_t *object = json_object();
    for (uint32_t i = 0; title && i < title->override_count; i++) {
        const char *setting = title->overrides[i];
        int key_length = (int)strcspn(setting, "=");
        char key[2 * BC_MAX_NAME_BYTES];
        snprintf(key, sizeof key, "%.*s", key_length, setting);
        bc_json_set(&object, key, bc_json_text(setting + key_length + 1));
    }
    if (title && title->network_override)
        bc_json_set(&object, "network", bc_json_text(title->network_override));
    return object;
}

static void pass_on_note(void *context, const char *message)
{
    (void)context;
    bc_console_note("%s", message);
}

static void show_stage(void *context, const char *name)
{
    bc_progress *progress = context;
    bc_progress_end(progress);
    *progress = (bc_progress){.label = name};
}

static bool show_importing(void *context, double fraction)
{
    bc_progress_show(context, fraction, "%s", "");
    return !bc_signals_interrupted();
}

static void show_planning(void *context, const bc_planner_progress *now)
{
    if (!isfinite(now->best_delay_s)) {
        bc_progress_show(context, NAN, "looking for a plan");
        return;
    }
    char channels[64] = "";
    if (now->channels)
        snprintf(channels, sizeof channels, "%u channels, ", now->channels);
    bc_progress_show(context, NAN, "%sbest delay %s, lower bound %s, %llu LPs", channels,
                     bc_format_time(now->best_delay_s).text,
                     bc_format_time(now->lower_bound_s).text, (unsigned long long)now->lps_solved);
}

static bool is_interrupted(void *context)
{
    (void)context;
    return bc_signals_interrupted();
}

bc_planner_settings bc_planning_settings(const bc_planning *planning)
{
    bc_planner_settings settings = planning->settings;
    settings.method = bc_method_at(planning->method);
    settings.cancelled = is_interrupted;
    return settings;
}

bc_status bc_planning_import(bc_planning *planning, bc_error *error)
{
    bc_progress progress = {0};
    bc_import_settings settings = planning->import;
    settings.context = &progress;
    settings.note = pass_on_note;
    settings.stage = show_stage;
    settings.progress = show_importing;
    bc_status status = bc_import_title(planning->title, &settings, error);
    bc_progress_end(&progress);
    return status;
}

bc_status bc_planning_plan(bc_planning *planning, bc_error *error)
{
    BC_TRY(bc_planning_import(planning, error));
    bc_progress progress = {.label = "planning"};
    bc_planner_settings settings = bc_planning_settings(planning);
    settings.context = &progress;
    settings.progress = show_planning;
    bc_status status = bc_plan_title(planning->title, &settings, &planning->solution, error);
    bc_progress_end(&progress);
    if (status != BC_OK)
        return status;

    bc_ending ending = planning->solution->ending;
    if (bc_signals_interrupted() && !planning->keep_interrupted)
        return bc_fail(error, BC_ERR_CANCELLED, "interrupted while planning");
    if (ending != BC_ENDING_FINISHED)
        bc_console_note("%s, so this is the best plan so far",
                        ending == BC_ENDING_CANCELLED ? "interrupted" : "the time limit is up");
    planning->plan = planning->solution->plan;
    return bc_import_describe(planning->title, planning->plan, error);
}

void bc_planning_clear(bc_planning *planning)
{
    bc_solution_destroy(planning->solution);
    bc_title_destroy(planning->title);
    planning->title = NULL;
    planning->solution = NULL;
    planning->plan = NULL;
}

bool bc_planning_is_stored(const char *path)
{
    const char *extension = strrchr(path, '.');
    struct stat info;
    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return true;
    return extension && strcasecmp(extension, ".bcp") == 0;
}
