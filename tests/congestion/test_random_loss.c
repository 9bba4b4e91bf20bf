/* One viewing on a link that only looks too narrow. */
#include "sim-net/sim/network/origin.h"
#include "tests/congestion/narrow_link.h"

static void loss_that_it_does_not_cause_sheds_nothing(void **state)
{
    (void)state;
    for (int way = 0; way < 6; way++) {
        bc_sim_scenario scenario = bc_sim_scenario_make(plans[SHORT]);
        bc_sim_conditions *conditions = &scenario.conditions;
        conditions->loss = (double[]){0.04, 0.15, 0.45, 0, 0, 0}[way];
        conditions->bad_s = (double[]){0, 0, 0, 0.1, 2, 0}[way];
        conditions->good_s = 2 * conditions->bad_s + 0.1;
        conditions->bad_loss = way == 4 ? 0.5 : 1;
        conditions->burst_s = way == 5 ? 3 : 0;
        double delays_s[2] = {0};
        for (uint64_t i = 0; i < 2 * VIEWINGS; i++) {
            scenario.settings.no_adapt = i % 2;
            view(&scenario, i / 2);
            assert_int_equal(seen.outcome.failure, BC_OK);
            assert_int_equal(seen.change_count + seen.outcome.stats.waits, 0);
            delays_s[i % 2] += seen.outcome.stats.measured_delay_s / VIEWINGS;
        }
        /* A trial takes a lane for about a second, and only past four times the plan. */
        assert_at_most(delays_s[0], delays_s[1] + (way == 0 || way == 5 ? 0 : 4));
    }
}

static void an_outage_as_long_as_a_carousel_s_cycle_is_not_taken_for_a_queue(void **state)
{
    (void)state;
    bc_sim_scenario scenario = bc_sim_scenario_make(plans[BRIEF]);
    scenario.conditions.loss = 0.4;
    scenario.conditions.single_burst = true;
    scenario.conditions.burst_at_s = 0.3;
    for (uint64_t i = 0; i < 100; i++) {
        scenario.conditions.burst_s = 0.1 + 0.008 * (double)i;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_int_equal(seen.change_count, 0);
    }
}

/* For how long it had fewer lanes than its capacity. */
static double shed_s(void)
{
    double sum_s = 0;
    for (size_t i = 0; i < seen.change_count; i++) {
        double until_s =
            i + 1 < seen.change_count ? seen.changes[i + 1].time_s : seen.outcome.stats.time_s;
        sum_s +=
            seen.changes[i].lanes < seen.outcome.capacity ? until_s - seen.changes[i].time_s : 0;
    }
    return sum_s;
}

static void view_beside_tcp(double loss, double factor, double queue_s, uint64_t index)
{
    bc_sim_scenario scenario = behind_link(SHORT, factor);
    scenario.conditions.link_queue_s = queue_s;
    scenario.conditions.loss = loss;
    scenario.conditions.has_download = true;
    view(&scenario, index);
    assert_int_equal(seen.outcome.failure, BC_OK);
}

static void random_loss_behind_tcp_s_queue_neither_trips_nor_sheds_for_long(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 12; i++) {
        view_beside_tcp(0.35, (double[]){1, 1.5, 5}[i % 3], i % 2 ? 0.2 : 0.6, i);
        assert_at_most(shed_s(), 10);
    }
}

/* In a few of these, TCP's own losses happen to follow the lanes of a trial. */
static void a_trial_that_convicts_by_chance_seldom_trips_the_breaker(void **state)
{
    (void)state;
    bc_sim_scenario scenario = behind_link(SHORT, 1);
    scenario.conditions.link_queue_s = 0.6;
    scenario.conditions.loss = 0.35;
    scenario.conditions.has_download = true;
    scenario.conditions.jitter_s = 0.03;
    scenario.play_limit_s = 15;
    unsigned trips = 0;
    for (uint64_t i = 0; i < 200; i++) {
        view(&scenario, i);
        trips += seen.outcome.failure != BC_OK;
    }
    assert_int_equal(trips, 0);
}

/* Now and then the queue does overflow onto the lanes, and it is right to yield. */
static void planned_loss_behind_tcp_s_queue_seldom_sheds(void **state)
{
    (void)state;
    unsigned shed = 0;
    for (uint64_t i = 0; i < 20; i++) {
        view_beside_tcp(0.01, 5, 0.2, i);
        shed += seen.change_count > 0;
    }
    assert_in_range(shed, 0, 3);
}

static void random_loss_and_a_slow_origin_are_not_taken_for_a_full_link(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 4; i++) {
        bc_sim_scenario scenario = bc_sim_scenario_make(plans[SHORT]);
        scenario.settings.origin = BC_SIM_ORIGIN_URL;
        scenario.conditions.origin.rate_bps = i % 2 ? 3e5 : 7e5;
        scenario.conditions.loss = 0.4;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_at_most(shed_s(), 5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loss_that_it_does_not_cause_sheds_nothing),
        cmocka_unit_test(an_outage_as_long_as_a_carousel_s_cycle_is_not_taken_for_a_queue),
        cmocka_unit_test(random_loss_behind_tcp_s_queue_neither_trips_nor_sheds_for_long),
        cmocka_unit_test(a_trial_that_convicts_by_chance_seldom_trips_the_breaker),
        cmocka_unit_test(planned_loss_behind_tcp_s_queue_seldom_sheds),
        cmocka_unit_test(random_loss_and_a_slow_origin_are_not_taken_for_a_full_link),
    };
    return cmocka_run_group_tests(tests, plan_all, forget_all);
}
