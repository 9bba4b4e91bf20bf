/* A fast channel beside ones of two packets a second: each is timed by its own rate. */
#include <stdio.h>

#include "receiver/core/congestion/meter.h"
#include "sim-net/sim/audience/sender_load.h"
#include "sim-net/sim/network/origin.h"
#include "tests/sim/fixture.h"

#define SLOW_CHANNELS 15
#define SLOW_ONLY_S   70 /* by when the fast channel has been left, and the others have not */

static bc_plan *plan_film(bool is_on_demand)
{
    char yaml[256], path[64];
    snprintf(yaml, sizeof yaml,
             "server: {bandwidth: 2, on_demand: %s}\nbitrate: 1M\nnetwork: {loss: 5%%}\n"
             "choice: at-branch\nstart: film\nportions: {film: {duration: 90}}\n"
             "clients: [{name: v, bandwidth: 2}]\n",
             is_on_demand ? "true" : "false");
    FILE *file = tmpfile();
    require(file);
    fputs("look_ahead: {}\nportions: {film: {segments: [60", file);
    for (int i = 0; i < SLOW_CHANNELS; i++)
        fputs(", 2", file);
    fputs("]}}\nsegments: [{rate: 1}", file);
    for (int i = 0; i < SLOW_CHANNELS; i++)
        fputs(", {rate: 0.023}", file);
    require(fputs("]\n", file) >= 0 && fflush(file) == 0);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(file));
    bc_plan *plan = fixture_given_plan(yaml, path);
    fclose(file);
    return plan;
}

static void a_slow_channel_is_not_taken_for_a_silent_one(void **state)
{
    (void)state;
    for (int is_on_demand = 0; is_on_demand < 2; is_on_demand++) {
        bc_plan *plan = plan_film(is_on_demand);
        bc_sim_scenario scenario = bc_sim_scenario_make(plan);
        scenario.conditions.link_factor = 1.01;
        for (uint64_t index = 0; index < 5; index++) {
            fixture_log record = {0};
            scenario.script = fixture_record(&record);
            bc_sim_outcome outcome = fixture_view(&scenario, index);
            assert_false(bc_sim_stalled(&outcome));
            assert_int_equal(outcome.max_groups, 1 + SLOW_CHANNELS);
            assert_int_equal(outcome.stats.rejoins + outcome.stats.lane_changes, 0);
            assert_string_equal(record.warning, "");
            assert_at_most((double)outcome.stats.requests, 0.05 * (double)outcome.stats.packets);
        }
        bc_plan_destroy(plan);
    }
}

/* How long after an outage begins the receiver says that it uses the origin alone. */
static double notice_outage_s(const bc_plan *plan, double at_s)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    scenario.settings.origin = BC_SIM_ORIGIN_URL;
    scenario.conditions.single_burst = true;
    scenario.conditions.burst_at_s = at_s;
    scenario.conditions.burst_s = 8;
    fixture_log record = {0};
    scenario.script = fixture_record(&record);
    fixture_view(&scenario, 0);
    return bc_seconds(record.events[fixture_find_event(&record, BC_EVENT_WARNING)].at_ns) - at_s;
}

static void an_outage_is_noticed_as_soon_as_the_fastest_channel_held_shows_it(void **state)
{
    (void)state;
    bc_plan *plan = plan_film(false);
    assert_near(notice_outage_s(plan, 10), 1, 0.1);
    assert_near(notice_outage_s(plan, SLOW_ONLY_S), 4.8, 0.5);
    bc_plan_destroy(plan);
}

static void hear(bc_meter *meter, bc_flow *flows, const bc_plan *plan, uint32_t channel,
                 uint64_t slot)
{
    const bc_timing *timing = bc_plan_timing(plan, channel);
    const bc_code *code = &plan->segments[channel].code;
    bc_meter_add(meter, &flows[channel], 1 + (double)slot * bc_timing_slot_s(timing), timing, code,
                 bc_code_slot_symbol(code, slot));
}

static void the_meter_counts_no_loss_from_an_outage_or_from_before_a_restart(void **state)
{
    (void)state;
    bc_plan *plan = plan_film(false);
    bc_meter meter = {0};
    bc_flow flows[2] = {0};
    hear(&meter, flows, plan, 1, 0);
    for (uint64_t slot = 0; slot < 10; slot++)
        hear(&meter, flows, plan, 0, slot);
    hear(&meter, flows, plan, 1, 1); /* it ends a silence that is short for this channel alone */
    assert_near(meter.outage_s, meter.heard_s, 0);

    for (uint64_t slot = 2; slot < 20; slot++)
        hear(&meter, flows, plan, 1, slot);
    bc_meter_restart(&meter, meter.heard_s + 0.8);
    hear(&meter, flows, plan, 1, 21);
    assert_near(meter.open.packets, 1, 0);
    assert_near(meter.open.lost, 0, 0);
    hear(&meter, flows, plan, 1, 23);
    assert_near(meter.open.lost, 1, 0);
    bc_plan_destroy(plan);
}

static void a_large_audience_on_demand_keeps_every_channel_going(void **state)
{
    (void)state;
    bc_plan *plan = plan_film(true);
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_listening_log log;
    require(bc_sim_listening_log_init(&log, 0, 1));
    scenario.listening_log = &log;
    fixture_view(&scenario, 0);
    bc_sim_steady_load load = {.viewers = 1500};
    assert_ok(bc_sim_measure_steady_load(&scenario, &load, NULL));
    assert_near(load.payload_bps / 1e6, bc_plan_bandwidth(plan), 0.02);
    bc_sim_listening_log_clear(&log);
    bc_plan_destroy(plan);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_channel_is_not_taken_for_a_silent_one),
        cmocka_unit_test(an_outage_is_noticed_as_soon_as_the_fastest_channel_held_shows_it),
        cmocka_unit_test(the_meter_counts_no_loss_from_an_outage_or_from_before_a_restart),
        cmocka_unit_test(a_large_audience_on_demand_keeps_every_channel_going),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
