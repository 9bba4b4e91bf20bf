/* How branchcast-plan describes a catalog. */
#include <string.h>

#include "libplanner/cli/describe.h"
#include "proto/plan/card.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/units.h"

typedef struct totals {
    double weight;
    double delay_s;      /* weighted */
    double channels_bps; /* on the wire */
    double wire_bps;     /* with the announcements and the list */
    uint32_t channels;
} totals;

static totals add_up(const bc_catalog_planning *planning)
{
    const bc_catalog_source *source = &planning->source;
    totals sum = {.wire_bps = source->budget_bps - bc_catalog_planning_budget_bps(planning)};
    for (uint32_t i = 0; i < source->item_count; i++)
        sum.weight += planning->claims[i].weight;
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_claim *claim = &planning->claims[i];
        const bc_plan *plan = claim->solution->plan;
        sum.delay_s += claim->weight / sum.weight * bc_plan_weighted_delay_s(plan);
        sum.channels_bps += bc_plan_wire_bps(plan, source->first_group.version);
        sum.wire_bps += claim->wire_bps;
        sum.channels += plan->segment_count;
    }
    return sum;
}

json_t *bc_describe_catalog_json(const bc_catalog_planning *planning)
{
    const bc_catalog_source *source = &planning->source;
    const totals sum = add_up(planning);
    json_t *root = json_object(), *titles = json_object();
    bc_json_set(&root, "catalog", bc_json_text(source->name));
    bc_json_set(&root, "weighted_delay", bc_json_number(sum.delay_s));
    bc_json_set(&root, "bandwidth", bc_json_number(source->budget_bps));
    bc_json_set(&root, "wire_rate", bc_json_number(sum.channels_bps));
    bc_json_set(&root, "announcement_rate", bc_json_number(sum.wire_bps - sum.channels_bps));
    bc_json_set(&root, "channels", bc_json_count(sum.channels));
    bc_json_set(&root, "groups", bc_json_count(sum.channels + source->item_count + 1));
    bc_json_set(&root, "on_demand", json_boolean(source->on_demand));
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_claim *claim = &planning->claims[i];
        json_t *title = bc_describe_json(claim->solution, claim->title);
        bc_json_set(&title, "weight", bc_json_number(claim->weight));
        bc_json_set(&title, "share", bc_json_number(claim->wire_bps));
        bc_json_set(&titles, source->items[i].name, title);
    }
    bc_json_set(&root, "titles", titles);
    return root;
}

void bc_describe_catalog_table(const bc_catalog_planning *planning)
{
    const bc_catalog_source *source = &planning->source;
    const totals sum = add_up(planning);
    bc_console_print("Catalog       %s\n", source->name);
    bc_console_print("Delay         %s (weighted mean)\n", bc_format_time(sum.delay_s).text);
    bc_console_print("Server        %s%s of %s on the wire, on %u groups\n",
                     source->on_demand ? "on demand, at most " : "",
                     bc_format_rate(sum.wire_bps).text, bc_format_rate(source->budget_bps).text,
                     sum.channels + source->item_count + 1);

    size_t width = strlen("Title");
    for (uint32_t i = 0; i < source->item_count; i++)
        width = BC_MAX(width, bc_console_put(NULL, source->items[i].name));
    bc_console_print("\n%-*s  %7s  %11s  %12s  %8s  %9s\n", (int)width, "Title", "Viewers",
                     "Length", "Share", "Channels", "Delay");
    for (uint32_t i = 0; i < source->item_count; i++) {
        const bc_claim *claim = &planning->claims[i];
        const bc_plan *plan = claim->solution->plan;
        int padding = (int)(width - bc_console_put(stdout, source->items[i].name));
        bc_console_print("%*s  %7s  %11s  %12s  %8u  %9s\n", padding, "",
                         bc_format_share(claim->weight / sum.weight).text,
                         bc_format_time(bc_plan_usual_viewing(plan).duration_s).text,
                         bc_format_rate(claim->wire_bps).text, plan->segment_count,
                         bc_format_time(bc_plan_weighted_delay_s(plan)).text);
    }
}
