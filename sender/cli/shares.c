#include "sender/cli/shares.h"

#include <math.h>
#include <string.h>

#include "libplanner/wire.h"
#include "sender/catalog/inputs.h"
#include "support/cli/console.h"
#include "support/cli/progress.h"
#include "support/cli/signals.h"
#include "support/units.h"

/*
 * A title's even share is the same multiple of its playback rate for all, up to an ample one. Those
 * that are planned afresh get at least this part of their even shares.
 */
#define LEAST_PART      0.7
#define FAIR_PART       0.95 /* any less is worth a note */
#define AMPLE_BANDWIDTH 12.0

/* ---- What has changed ----------------------------------------------------------------------- */

/* NULL if it is damaged, or lies outside the catalog's range of groups. */
static bc_package *open_version(const bc_edition *edition, const uint8_t digest[BC_DIGEST_BYTES])
{
    bc_package *package;
    if (bc_package_open(bc_catalog_version_path(edition->output.path, digest).text, &package,
                        NULL) != BC_OK)
        return NULL;
    const bc_plan *plan = package->plan;
    if (memcmp(plan->digest, digest, BC_DIGEST_BYTES) == 0 &&
        bc_group_pool_holds(&edition->groups, &plan->group, plan->segment_count + 1))
        return package;
    bc_package_close(package);
    return NULL;
}

static bool is_in_source(const bc_catalog_source *source, const char *name)
{
    for (uint32_t i = 0; i < source->item_count; i++)
        if (strcmp(source->items[i].name, name) == 0)
            return true;
    return false;
}

/* The version of a title that has left the catalog, and has not been found a new name yet. */
static const bc_version_record *find_renamed(const bc_catalog_source *source,
                                             const bc_catalog_file *previous,
                                             const bc_next_title *titles, size_t index)
{
    for (uint32_t i = 0; i < previous->list.count; i++) {
        const bc_list_entry *entry = &previous->list.entries[i];
        const bc_version_record *record = bc_catalog_file_find(previous, entry->digest);
        bool is_free = memcmp(record->inputs, titles[index].record.inputs, BC_DIGEST_BYTES) == 0 &&
                       !is_in_source(source, entry->name);
        for (size_t k = 0; is_free && k < index; k++)
            is_free = !titles[k].unchanged || memcmp(titles[k].unchanged->plan->digest,
                                                     entry->digest, BC_DIGEST_BYTES) != 0;
        if (is_free)
            return record;
    }
    return NULL;
}

static bc_status compare(const bc_catalog_source *source, const bc_edition *edition,
                         const bc_key *key, bc_next_title *titles, size_t index, bc_error *error)
{
    const bc_catalog_item *item = &source->items[index];
    bc_next_title *title = &titles[index];
    bc_version_record *record = &title->record;
    const bc_list_entry *entry = bc_list_find(&edition->previous.list, item->name);
    const bc_version_record *old =
        entry ? bc_catalog_file_find(&edition->previous, entry->digest) : NULL;
    record->weight = item->weight;
    BC_TRY(bc_inputs_stamp(item->title, key, record->stamps, error));
    if (old && memcmp(old->stamps, record->stamps, BC_DIGEST_BYTES) == 0)
        memcpy(record->inputs, old->inputs, BC_DIGEST_BYTES);
    else
        BC_TRY(bc_inputs_digest(item->title, key, record->inputs, error));

    old = old ? old : find_renamed(source, &edition->previous, titles, index);
    bc_package *package = old ? open_version(edition, old->digest) : NULL;
    title->replaced_bps = package ? bc_package_wire_bps(package) : 0;
    if (package && memcmp(old->inputs, record->inputs, BC_DIGEST_BYTES) == 0)
        title->unchanged = package;
    else
        bc_package_close(package);
    return BC_OK;
}

bc_status bc_shares_compare(const bc_catalog_source *source, const bc_edition *edition,
                            const bc_key *key, bc_next_title *titles, bc_error *error)
{
    bc_progress progress = {.label = "comparing"};
    bc_status status = BC_OK;
    for (uint32_t i = 0; status == BC_OK && i < source->item_count; i++) {
        bc_progress_show(&progress, (double)i / source->item_count, "%s", source->items[i].name);
        status = bc_signals_interrupted() ? bc_fail(error, BC_ERR_CANCELLED, "interrupted")
                                          : compare(source, edition, key, titles, i, error);
    }
    bc_progress_end(&progress);
    return status;
}

/* ---- Who keeps their share ------------------------------------------------------------------ */

/* A new weight, or a new budget with nothing else to spend it on, can only mean a new division. */
static bool asks_for_division(const bc_catalog_source *source, const bc_catalog_file *previous,
                              const bc_next_title *titles)
{
    bool has_new_title = false;
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_package *package = titles[i].unchanged;
        has_new_title |= !package;
        if (package && bc_catalog_file_find(previous, package->plan->digest)->weight !=
                           source->items[i].weight)
            return true;
    }
    return !has_new_title && source->budget_bps != previous->budget_bps;
}

static double unit_bps(const bc_catalog_planning *planning, const bc_next_title *titles, size_t i)
{
    if (!titles[i].unchanged)
        return bc_wire_unit_bps(planning->source.items[i].title);
    const bc_plan *plan = titles[i].unchanged->plan;
    return bc_timing_wire_bps(&plan->timing, plan->group.version) / plan->timing.channel_rate;
}

/* What the kept titles leave, as a part of the others' even shares. */
static double find_part(const bc_catalog_planning *planning, const bc_next_title *titles,
                        const double *kept_bps)
{
    uint32_t count = planning->source.item_count;
    double budget_bps = bc_catalog_planning_budget_bps(planning), units_bps = 0;
    for (uint32_t i = 0; i < count; i++)
        units_bps += unit_bps(planning, titles, i);
    double left_bps = budget_bps, even_bps = 0;
    for (uint32_t i = 0; i < count; i++) {
        double own_bps =
            unit_bps(planning, titles, i) * fmin(budget_bps / units_bps, AMPLE_BANDWIDTH);
        left_bps -= kept_bps[i];
        if (kept_bps[i] == 0)
            even_bps +=
                titles[i].replaced_bps > 0 ? fmin(own_bps, titles[i].replaced_bps) : own_bps;
    }
    return even_bps > 0 ? left_bps / even_bps : left_bps >= 0;
}

/* Takes its share from the title that has the most for each viewer. False if none keeps one. */
static bool release_one(const bc_catalog_source *source, double *kept_bps)
{
    size_t found = SIZE_MAX;
    for (size_t i = 0; i < source->item_count; i++)
        if (kept_bps[i] > 0 && (found == SIZE_MAX || kept_bps[i] * source->items[found].weight >
                                                         kept_bps[found] * source->items[i].weight))
            found = i;
    if (found != SIZE_MAX)
        kept_bps[found] = 0;
    return found != SIZE_MAX;
}

/* A new plan on the same channels, with the same delay, is not worth coding. */
static bool is_as_before(const bc_plan *old, const bc_plan *plan)
{
    return old->segment_count == plan->segment_count &&
           bc_plan_bandwidth(old) == bc_plan_bandwidth(plan) &&
           bc_plan_weighted_delay_s(old) <= bc_plan_weighted_delay_s(plan) * (1 + 1e-3);
}

bc_status bc_shares_settle(bc_catalog_planning *planning, const bc_edition *edition,
                           bool rebalances, bc_next_title *titles, bc_error *error)
{
    const bc_catalog_source *source = &planning->source;
    rebalances |= asks_for_division(source, &edition->previous, titles);
    double kept_bps[BC_MAX_CATALOG_TITLES] = {0};
    for (uint32_t i = 0; i < source->item_count; i++) {
        if (titles[i].unchanged && !rebalances)
            kept_bps[i] = titles[i].replaced_bps;
        else
            BC_TRY(bc_catalog_planning_import(planning, i, error));
    }
    while (find_part(planning, titles, kept_bps) < LEAST_PART && release_one(source, kept_bps))
        continue;
    bc_status status;
    do
        status = bc_catalog_planning_divide(planning, kept_bps, error);
    while (status == BC_ERR_INFEASIBLE && release_one(source, kept_bps));
    BC_TRY(status);

    bool keeps_any = false;
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_package *old = titles[i].unchanged;
        keeps_any |= kept_bps[i] > 0;
        titles[i].is_kept =
            old && (kept_bps[i] > 0 || is_as_before(old->plan, planning->claims[i].solution->plan));
    }
    double part = find_part(planning, titles, kept_bps);
    if (keeps_any && part < FAIR_PART)
        bc_console_note("so as not to code the others again, the changed titles get %s of an even "
                        "share; --rebalance divides the whole budget afresh",
                        bc_format_share(round(100 * part) / 100).text);
    return BC_OK;
}
