/* A scenario's defaults and limits. */
#include "sim-net/sim/sim.h"

#include <math.h>

bc_sim_scenario bc_sim_scenario_make(const bc_plan *plan)
{
    double longest_s = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        double slots = (double)bc_code_cycle_slots(&plan->segments[i].code);
        longest_s = fmax(longest_s, slots * bc_timing_slot_s(bc_plan_timing(plan, i)));
    }
    bc_sim_scenario scenario = {
        .plan = plan,
        .conditions = bc_sim_conditions_planned(&plan->timing.network),
        .seed = 1,
        .arrivals_s = fmin(longest_s, BC_SIM_MAX_CLOCK_S),
        .play_limit_s = plan->choice == BC_CHOICE_AT_BRANCH ? BC_WALK_LIMIT_S : INFINITY,
        /* Enough for the longest segment to get through, even if most of it is lost each time. */
        .patience_s = 60 + 20 * longest_s,
    };
    bc_settings_init(&scenario.settings, sizeof scenario.settings);
    scenario.settings.choose = plan->choice != BC_CHOICE_UPFRONT;
    return scenario;
}

static double path_duration_s(const bc_plan *plan, const bc_client *client)
{
    double duration_s = 0;
    for (uint32_t i = 0; i < client->path_length; i++)
        duration_s += plan->portions[client->path[i]].duration_s;
    return duration_s;
}

/* A walk's length depends on its choices, so all the portions, once each, stand for it. */
double bc_sim_scenario_shortest_viewing_s(const bc_sim_scenario *scenario)
{
    const bc_plan *plan = scenario->plan;
    double end_s = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++)
        end_s += plan->portions[i].duration_s;
    for (uint32_t i = 0; i < plan->client_count; i++)
        if (plan->clients[i].path_length > 0)
            end_s = fmin(end_s, path_duration_s(plan, &plan->clients[i]));
    end_s = fmin(end_s, scenario->play_limit_s);
    return fmin(fmax(0, end_s - scenario->settings.seek_s), BC_SIM_MAX_CLOCK_S);
}

bc_status bc_sim_scenario_check(const bc_sim_scenario *scenario, bc_error *error)
{
    if (scenario->plan->timing.network.ideal)
        return bc_fail(error, BC_ERR_INPUT, "an ideal network has no packets to simulate");
    if (scenario->conditions.forge > 0 && !scenario->package)
        return bc_fail(error, BC_ERR_INPUT, "packets without payloads cannot be forged");
    if (scenario->settings.origin && scenario->plan->timing.format < 2)
        return bc_fail(error, BC_ERR_INPUT,
                       "a version 1 package makes no use of an origin; pack the title again");
    if (!(scenario->arrivals_s >= 0 && scenario->arrivals_s <= BC_SIM_MAX_CLOCK_S))
        return bc_fail(error, BC_ERR_INPUT, "viewers must arrive within %g s", BC_SIM_MAX_CLOCK_S);
    if (!(scenario->play_limit_s > 0))
        return bc_fail(error, BC_ERR_INPUT, "the limit on playback must be above 0");
    if (!(scenario->patience_s > 0))
        return bc_fail(error, BC_ERR_INPUT, "the viewer's patience must be above 0");
    return bc_sim_conditions_check(&scenario->conditions, error);
}
