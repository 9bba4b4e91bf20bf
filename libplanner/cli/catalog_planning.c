#include "libplanner/cli/catalog_planning.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/import/import.h"
#include "proto/catalog/list.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/cli/progress.h"
#include "support/cli/signals.h"
#include "support/file.h"
#include "support/units.h"

/* Advice to raise the bandwidth is given only if twice the share leaves at most this of a wait. */
#define WORTHWHILE_WAIT 0.8

bc_status bc_catalog_planning_read(bc_catalog_planning *planning, bc_planning *options,
                                   const char *path, bc_error *error)
{
    *planning = (bc_catalog_planning){.options = options};
    bc_file_raise_limit(); /* each title may hold some open */
    const bc_planner_settings *settings = &options->settings;
    if (settings->plan_file || settings->target_delay_s > 0 || settings->what_if)
        return bc_fail(
            error, BC_ERR_INPUT,
            "%s is a catalog, but --plan, --target-delay and --what-if are for one title", path);
    const bc_title_overrides overrides = {options->overrides.items, options->overrides.count,
                                          options->network};
    bc_catalog_source *source = &planning->source;
    BC_TRY(bc_catalog_source_read(source, path, &overrides, error));
    planning->claims = bc_array_new(source->item_count, sizeof *planning->claims);
    planning->is_imported = bc_array_new(source->item_count, sizeof *planning->is_imported);
    if (!planning->claims || !planning->is_imported)
        return bc_fail_memory(error);
    for (uint32_t i = 0; i < source->item_count; i++) {
        planning->claims[i] =
            (bc_claim){.title = source->items[i].title, .weight = source->items[i].weight};
        BC_TRY(bc_planning_take_title(options, source->items[i].title, error));
    }
    return BC_OK;
}

bc_status bc_catalog_planning_import(bc_catalog_planning *planning, size_t index, bc_error *error)
{
    if (planning->is_imported[index])
        return BC_OK;
    planning->options->title = planning->source.items[index].title;
    bc_status status = bc_planning_import(planning->options, error);
    planning->options->title = NULL;
    planning->is_imported[index] = status == BC_OK;
    return status;
}

double bc_catalog_planning_budget_bps(const bc_catalog_planning *planning)
{
    return planning->source.budget_bps - bc_list_wire_bps(planning->source.item_count);
}

static void show_progress(void *context, const bc_planner_progress *now)
{
    bc_progress_show(context, NAN, "best delay %s", bc_format_time(now->best_delay_s).text);
}

/* Rounded up to the three digits that are shown. */
static bc_status fail_too_small(const bc_catalog_source *source, double least_bps, bc_error *error)
{
    double step_bps = pow(10, floor(log10(least_bps)) - 2);
    return bc_fail(error, BC_ERR_INFEASIBLE,
                   "%s: a bandwidth of %s is too small for %s: %s would do, though with long "
                   "delays",
                   source->file, bc_format_rate(source->budget_bps).text,
                   source->item_count == 1 ? "its title" : "its titles",
                   bc_format_rate(ceil(least_bps * (1 + 1e-9) / step_bps) * step_bps).text);
}

static bc_status divide(const bc_catalog_planning *planning, bc_division *division, bc_error *error)
{
    const bc_planning *options = planning->options;
    bc_progress progress = {.label = "dividing"};
    division->settings = bc_planning_settings(options);
    division->settings.context = &progress;
    division->settings.progress = show_progress;
    bc_status status = bc_divide(division, error);
    bc_progress_end(&progress);
    if (bc_signals_interrupted() && !options->keep_interrupted)
        return bc_fail(error, BC_ERR_CANCELLED, "interrupted while planning");
    if (division->least_bps > 0)
        return fail_too_small(
            &planning->source,
            division->least_bps + planning->source.budget_bps - division->budget_bps, error);
    if (status == BC_OK && division->ending != BC_ENDING_FINISHED)
        bc_console_note("%s, so this is the best division so far",
                        division->ending == BC_ENDING_CANCELLED ? "interrupted"
                                                                : "the time limit is up");
    return status;
}

/* `remedy` is what would give the title a larger share. */
static void warn_of_wait(const char *name, const bc_claim *claim, const char *remedy)
{
    const bc_plan *plan = claim->solution->plan;
    const bc_usual_viewing usual = bc_plan_usual_viewing(plan);
    bool would_gain = claim->doubled_delay_s <= WORTHWHILE_WAIT * bc_plan_weighted_delay_s(plan);
    bc_console_warn("viewers of \"%s\" will wait %s for %s%s", name,
                    bc_format_time(usual.delay_s).text, bc_format_time(usual.duration_s).text,
                    isnan(claim->doubled_delay_s) ? ""
                    : would_gain                  ? remedy
                                 : "; a larger share would gain little, so look at what its "
                                   "clients can take, and at its network");
}

bc_status bc_catalog_planning_divide(bc_catalog_planning *planning, const double *kept_bps,
                                     bc_error *error)
{
    const bc_catalog_source *source = &planning->source;
    bc_claim open[BC_MAX_CATALOG_TITLES];
    bc_division division = {.claims = open, .budget_bps = bc_catalog_planning_budget_bps(planning)};
    for (uint32_t i = 0; i < source->item_count; i++) {
        if (kept_bps && kept_bps[i] > 0) {
            division.budget_bps -= kept_bps[i];
            continue;
        }
        BC_TRY(bc_catalog_planning_import(planning, i, error));
        open[division.count++] = planning->claims[i];
    }
    bc_status status = divide(planning, &division, error);
    const char *remedy = division.count < source->item_count
                             ? "; raise the bandwidth, or give --rebalance"
                         : division.count > 1 ? "; raise the bandwidth or its weight"
                                              : "; raise the bandwidth";
    for (uint32_t i = 0, taken = 0; i < source->item_count; i++) {
        if (kept_bps && kept_bps[i] > 0)
            continue;
        planning->claims[i] = open[taken++];
        const bc_claim *claim = &planning->claims[i];
        if (status == BC_OK && claim->waits_long)
            warn_of_wait(source->items[i].name, claim, remedy);
        if (status == BC_OK)
            status = bc_import_describe(source->items[i].title, claim->solution->plan, error);
    }
    return status;
}

void bc_catalog_planning_clear(bc_catalog_planning *planning)
{
    for (uint32_t i = 0; planning->claims && i < planning->source.item_count; i++)
        bc_solution_destroy(planning->claims[i].solution);
    free(planning->claims);
    free(planning->is_imported);
    bc_catalog_source_clear(&planning->source);
}
