/* Viewings on the network that was planned for, and on worse ones. */
#include <math.h>
#include <stdio.h>

#include "support/array.h"
#include "tests/sim/fixture.h"

static int plan_for_five_percent(void **state)
{
    *state = fixture_plan(fixture_two_endings("{loss: 5%}"));
    return 0;
}

static int forget_plan(void **state)
{
    bc_plan_destroy(*state);
    return 0;
}

static void on_the_planned_network_the_promise_holds_with_little_to_spare(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    bc_sim_conditions_worsen(&scenario.conditions);
    fixture_totals seen = fixture_run(&scenario, 1000);
    assert_in_range(seen.stalled, 0, bc_sim_allowed_stalls(1000, 0.999));
    assert_true(seen.worst_share > 0.85);
    assert_near((double)seen.sums.lost_packets / (double)seen.sums.packets, 0.05, 0.01);
}

static void a_lane_moves_on_as_soon_as_its_segment_is_complete(void **state)
{
    const bc_plan *plan = *state;
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    scenario.conditions = bc_sim_conditions_perfect();
    fixture_log record = {0};
    scenario.script = fixture_record(&record);
    bc_sim_outcome outcome = fixture_view(&scenario, 0);

    /* With no loss, the source symbols' worth of rows is enough, and repair is not waited for. */
    int64_t moved_ns[BC_MAX_CAPACITY] = {0};
    double slot_s = bc_timing_slot_s(&plan->timing);
    assert_true(record.membership_count >= 6);
    for (size_t i = 0; i < record.membership_count; i++) {
        const bc_code *code = &plan->segments[record.memberships[i].object - 1].code;
        double took_s =
            bc_seconds(record.memberships[i].at_ns - moved_ns[record.memberships[i].lane]);
        double slots = (code->source_symbols + 1.0) * code->blocks + plan->timing.train_packets;
        assert_at_most(took_s, record.memberships[i].join ? plan->timing.network.leave_s + 1e-6
                                                          : slots * slot_s);
        moved_ns[record.memberships[i].lane] = record.memberships[i].at_ns;
    }
    assert_true(outcome.stats.measured_delay_s < outcome.promised_delay_s);
    assert_near(outcome.stats.started_after_s, outcome.promised_delay_s, 1e-6);
}

static void past_the_planned_loss_playback_degrades_gently(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    const double losses[] = {0.05, 0.2, 0.4, 0.7};
    fixture_totals before = {0};
    for (size_t i = 0; i < BC_COUNT(losses); i++) {
        scenario.conditions.loss = losses[i];
        fixture_totals seen = fixture_run(&scenario, 40);
        assert_int_equal(seen.gave_up, 0);
        assert_true(seen.mean_delay_s > before.mean_delay_s);
        assert_true(i == 0 || seen.sums.stall_time_s > before.sums.stall_time_s);
        before = seen;
    }
    assert_int_equal(before.stalled, 40);
}

static void a_stall_lasts_just_as_long_as_the_segment_was_late(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions.loss = 0.3;
    for (uint64_t index = 0; index < 40; index++) {
        bc_sim_outcome outcome = fixture_view(&scenario, index);
        double late_s = outcome.stats.measured_delay_s - outcome.promised_delay_s;
        assert_int_equal(outcome.stats.stalls > 0, late_s > 0);
        assert_near(outcome.stats.stall_time_s, fmax(late_s, 0), 1e-6);
    }
}

static void a_long_outage_stalls_playback_which_says_so_and_recovers(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions.single_burst = true;
    scenario.conditions.burst_at_s = 1.5;
    scenario.conditions.burst_s = 8;
    fixture_log record = {0};
    scenario.script = fixture_record(&record);
    bc_sim_outcome outcome = fixture_view(&scenario, 0);

    size_t stall = fixture_find_event(&record, BC_EVENT_STALL);
    size_t resume = fixture_find_event(&record, BC_EVENT_RESUME);
    assert_true(fixture_find_event(&record, BC_EVENT_READY) < stall && stall < resume);
    assert_true(record.events[resume].at_ns > bc_ns(9.5));
    assert_near(record.events[resume].duration_s,
                bc_seconds(record.events[resume].at_ns - record.events[stall].at_ns), 1e-6);
    assert_near(record.events[resume].position_s, record.events[stall].position_s, 1e-6);
    assert_int_equal(fixture_count_events(&record, BC_EVENT_RESUME), outcome.stats.stalls);

    /* It cannot tell an outage from a forgotten membership, so it warns and joins again. */
    assert_true(fixture_count_events(&record, BC_EVENT_WARNING) > 0 && outcome.stats.rejoins > 0);
    assert_int_equal(record.events[record.event_count - 1].type, BC_EVENT_END);
}

static void with_no_packets_at_all_the_receiver_gives_up(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions.loss = 1;
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_int_equal(outcome.failure, BC_ERR_SILENCE);
    assert_true(bc_sim_stalled(&outcome));
    assert_near(outcome.stats.time_s, scenario.settings.silence_timeout_s, 1);
}

static void losing_every_twentieth_packet_starves_no_block(void **state)
{
    (void)state;
    /* One lane sees one carousel, so the loss can fall into step with 2, 4, 5, 10 or 20 blocks. */
    bool in_step = false;
    for (int seconds = 1; seconds <= 12; seconds++) {
        char title[256];
        snprintf(
            title, sizeof title,
            "{title: One, server: {channels: 1}, bitrate: 4M, "
            " network: {loss: 5%%, decode_rate: 8M},"
            " portions: {all: {duration: %d}}, clients: [{name: c, path: [all], capacity: 1}]}",
            seconds);
        bc_plan *plan = fixture_plan(title);
        in_step |= plan->segments[0].code.blocks % 10 == 0;
        bc_sim_scenario scenario = bc_sim_scenario_make(plan);
        scenario.conditions.loss = 0;
        scenario.conditions.drop_every = 20;
        fixture_totals seen = fixture_run(&scenario, 20);
        assert_int_equal(seen.stalled, 0);
        assert_true(seen.sums.lost_packets > seen.sums.packets / 21);
        bc_plan_destroy(plan);
    }
    assert_true(in_step);
}

static void planned_outages_are_ridden_out_and_longer_ones_are_not(void **state)
{
    (void)state;
    /* With no planned loss, there is no other repair for an outage to borrow. */
    const char *networks[] = {"{loss: 0, burst: 200ms}", "{loss: 0, burst: 50ms, jitter: 300ms}",
                              "{loss: 2%, burst: 1s}"};
    for (size_t i = 0; i < BC_COUNT(networks); i++) {
        bc_plan *plan = fixture_plan(fixture_two_endings(networks[i]));
        bc_sim_scenario scenario = bc_sim_scenario_make(plan);
        bc_sim_conditions_worsen(&scenario.conditions);
        assert_in_range(fixture_run(&scenario, 300).stalled, 0, bc_sim_allowed_stalls(300, 0.999));
        scenario.conditions.burst_s = 4;
        assert_true(fixture_run(&scenario, 20).stalled > 10);
        bc_plan_destroy(plan);
    }
}

static void loss_in_spells_hurts_more_than_the_same_loss_spread_out(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    uint32_t spread_out = fixture_run(&scenario, 200).stalled;
    scenario.conditions.loss = 0;
    scenario.conditions.bad_s = 0.25;
    scenario.conditions.good_s = 4.75;
    fixture_totals seen = fixture_run(&scenario, 200);
    assert_true(seen.stalled > spread_out + 10);
    assert_int_equal(seen.gave_up, 0);
}

static void a_duplicate_never_counts_as_a_new_symbol(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    fixture_totals once = fixture_run(&scenario, 20);
    scenario.conditions.duplicate = 1;
    fixture_totals twice = fixture_run(&scenario, 20);
    assert_near(twice.mean_delay_s, once.mean_delay_s, 0);
    assert_int_equal(twice.sums.lost_packets, once.sums.lost_packets);
    assert_true(twice.sums.duplicate_packets > once.sums.packets * 9 / 10);
}

static void reordering_costs_no_more_than_its_delay_and_is_not_taken_for_loss(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions = bc_sim_conditions_perfect();
    fixture_totals orderly = fixture_run(&scenario, 20);
    scenario.conditions.reorder = 0.3;
    scenario.conditions.reorder_s = 0.05;
    fixture_totals shuffled = fixture_run(&scenario, 20);
    assert_int_equal(shuffled.stalled, 0);
    assert_true(shuffled.mean_delay_s > orderly.mean_delay_s);
    assert_at_most(shuffled.mean_delay_s, orderly.mean_delay_s + 0.05);
    assert_int_equal(orderly.sums.lost_packets, 0);
    assert_true(shuffled.sums.lost_packets < shuffled.sums.packets / 50);
}

static void slow_joins_and_a_long_way_delay_a_viewing_alike(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions = bc_sim_conditions_perfect();
    scenario.conditions.join_s = (bc_sim_range){0.4, 0.4};
    fixture_totals slow_joins = fixture_run(&scenario, 20);
    scenario.conditions = bc_sim_conditions_perfect();
    scenario.conditions.delay_s = 0.2; /* for the join, and again for the packets */
    fixture_totals long_way = fixture_run(&scenario, 20);
    assert_true(slow_joins.stalled > 5);
    assert_near(long_way.mean_delay_s, slow_joins.mean_delay_s, 0.05);
}

static void over_ten_hours_the_planned_drift_is_allowed_for_and_more_is_not(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan("title: Slow television\n"
                                 "server: {channels: 12}\n"
                                 "bitrate: 32k\n"
                                 "network: {loss: 0}\n"
                                 "portions: {train: {duration: 10h}}\n"
                                 "clients: [{name: c, path: [train], capacity: 2}]\n");
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_conditions_worsen(&scenario.conditions);
    assert_int_equal(fixture_run(&scenario, 3).stalled, 0);
    scenario.conditions.drift = (bc_sim_range){0.01, 0.01};
    assert_int_equal(fixture_run(&scenario, 3).stalled, 3);
    bc_plan_destroy(plan);
}

static void a_segment_over_4_gib_arrives_in_time(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan("server: {channels: 1}\n"
                                 "bitrate: 100M\n"
                                 "network: {loss: 1%, mtu: 9000}\n"
                                 "portions: {film: {duration: 6m}}\n"
                                 "clients: [{name: c, path: [film], capacity: 1}]\n");
    assert_true(plan->segments[0].size_bytes > UINT32_MAX);
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_false(bc_sim_stalled(&outcome));
    assert_in_range(outcome.stats.max_spool_bytes, plan->segments[0].size_bytes,
                    outcome.buffer_bytes);
    assert_true(outcome.stats.measured_delay_s > 0.95 * outcome.promised_delay_s);
    bc_plan_destroy(plan);
}

static void a_week_long_viewing_ends_on_time(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan("server: {channels: 16}\n"
                                 "bitrate: 8k\n"
                                 "network: {loss: 0}\n"
                                 "portions: {coast: {duration: 168h}}\n"
                                 "clients: [{name: c, path: [coast], capacity: 2}]\n");
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_conditions_worsen(&scenario.conditions);
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_false(bc_sim_stalled(&outcome));
    assert_near(outcome.stats.time_s, outcome.promised_delay_s + 168 * 3600, 0.01);
    bc_plan_destroy(plan);
}

static void a_link_that_just_fits_the_capacity_is_enough(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions.loss = 0;
    scenario.conditions.link_factor = 1.02;
    fixture_totals fitting = fixture_run(&scenario, 50);
    assert_int_equal(fitting.stalled, 0);
    assert_int_equal(fitting.sums.lost_packets, 0);

    /* A switch that goes on forwarding a group that was left overfills the link. */
    scenario.conditions.leave_s = (bc_sim_range){2, 2};
    assert_true(fixture_run(&scenario, 50).sums.lost_packets > 500);
}

static void a_group_counts_against_the_bandwidth_until_it_stops_flowing(void **state)
{
    const bc_plan *plan = *state;
    double lane_bps = bc_timing_wire_bps(&plan->timing, 4);
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    scenario.settings.client = "optimist";
    bc_sim_conditions_worsen(&scenario.conditions);
    scenario.conditions.join_s = (bc_sim_range){0, 0};
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_near(outcome.peak_bps, 2 * lane_bps, 1);
    assert_false(bc_sim_exceeded_bandwidth(&outcome));

    double late_s = plan->timing.network.leave_s + 0.001;
    scenario.conditions.leave_s = (bc_sim_range){late_s, late_s};
    outcome = fixture_view(&scenario, 0);
    assert_near(outcome.peak_bps, 3 * lane_bps, 1);
    assert_true(bc_sim_exceeded_bandwidth(&outcome));
}

static void a_link_that_is_too_narrow_stalls_playback_but_does_not_end_it(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    scenario.conditions.link_factor = 0.5;
    fixture_totals seen = fixture_run(&scenario, 20);
    assert_int_equal(seen.stalled, 20);
    assert_int_equal(seen.gave_up, 0);
}

static void a_path_and_capacity_that_the_plan_does_not_list_get_a_true_promise(void **state)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(*state);
    const char *const path[] = {"sad", "opening", "sad", "happy"};
    scenario.settings.path = path;
    scenario.settings.path_length = BC_COUNT(path);
    for (scenario.settings.capacity = 1; scenario.settings.capacity <= 4;
         scenario.settings.capacity++) {
        fixture_totals seen = fixture_run(&scenario, 50);
        assert_in_range(seen.stalled, 0, bc_sim_allowed_stalls(50, 0.999));
        assert_true(seen.worst_share > 0.7);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_planned_network_the_promise_holds_with_little_to_spare),
        cmocka_unit_test(a_lane_moves_on_as_soon_as_its_segment_is_complete),
        cmocka_unit_test(past_the_planned_loss_playback_degrades_gently),
        cmocka_unit_test(a_stall_lasts_just_as_long_as_the_segment_was_late),
        cmocka_unit_test(a_long_outage_stalls_playback_which_says_so_and_recovers),
        cmocka_unit_test(with_no_packets_at_all_the_receiver_gives_up),
        cmocka_unit_test(losing_every_twentieth_packet_starves_no_block),
        cmocka_unit_test(planned_outages_are_ridden_out_and_longer_ones_are_not),
        cmocka_unit_test(loss_in_spells_hurts_more_than_the_same_loss_spread_out),
        cmocka_unit_test(a_duplicate_never_counts_as_a_new_symbol),
        cmocka_unit_test(reordering_costs_no_more_than_its_delay_and_is_not_taken_for_loss),
        cmocka_unit_test(slow_joins_and_a_long_way_delay_a_viewing_alike),
        cmocka_unit_test(over_ten_hours_the_planned_drift_is_allowed_for_and_more_is_not),
        cmocka_unit_test(a_segment_over_4_gib_arrives_in_time),
        cmocka_unit_test(a_week_long_viewing_ends_on_time),
        cmocka_unit_test(a_link_that_just_fits_the_capacity_is_enough),
        cmocka_unit_test(a_group_counts_against_the_bandwidth_until_it_stops_flowing),
        cmocka_unit_test(a_link_that_is_too_narrow_stalls_playback_but_does_not_end_it),
        cmocka_unit_test(a_path_and_capacity_that_the_plan_does_not_list_get_a_true_promise),
    };
    return cmocka_run_group_tests(tests, plan_for_five_percent, forget_plan);
}
