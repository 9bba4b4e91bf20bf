/* A scenario's defaults and limits. */
#include "sim-net/sim/sim.h"

#include <math.h>

#define MOST_ARRIVALS_S 1e8

bc_sim_scenario bc_sim_scenario_make(const bc_plan *plan)
{
    double longest_s = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        double slots = (double)bc_code_cycle_slots(&plan->segments[i].code);
        longest_s = fmax(longest_s, slots * bc_timing_slot_s(&plan->timing));
    }
    bc_sim_scenario scenario = {
        .plan = plan,
        .conditions = bc_sim_conditions_planned(&plan->timing.network),
        .seed = 1,
        .arrivals_s = fmin(longest_s, MOST_ARRIVALS_S),
        .play_limit_s = plan->choice == BC_CHOICE_AT_BRANCH ? BC_SIM_WALK_LIMIT_S : INFINITY,
        /* Enough for the longest segment to get through, even if most of it is lost each time. */
        .patience_s = 60 + 20 * longest_s,
    };
    bc_settings_init(&scenario.settings, sizeof scenario.settings);
    scenario.settings.choose = plan->choice != BC_CHOICE_UPFRONT;
    return scenario;
}

bc_status bc_sim_scenario_check(const bc_sim_scenario *scenario, bc_error *error)
{
    if (scenario->plan->timing.network.ideal)
        return bc_fail(error, BC_ERR_INPUT, "an ideal network has no packets to simulate");
    if (scenario->conditions.forge > 0 && !scenario->package)
        return bc_fail(error, BC_ERR_INPUT, "packets without payloads cannot be forged");
    if (!(scenario->arrivals_s >= 0 && scenario->arrivals_s <= MOST_ARRIVALS_S))
        return bc_fail(error, BC_ERR_INPUT, "viewers must arrive within %g s", MOST_ARRIVALS_S);
    if (!(scenario->play_limit_s > 0))
        return bc_fail(error, BC_ERR_INPUT, "the limit on playback must be above 0");
    if (!(scenario->patience_s > 0))
        return bc_fail(error, BC_ERR_INPUT, "the viewer's patience must be above 0");
    return bc_sim_conditions_check(&scenario->conditions, error);
}
