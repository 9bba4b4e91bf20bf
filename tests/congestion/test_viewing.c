/* One viewing on a link that is too narrow, or changes. */
#include <math.h>
#include <string.h>

#include "sim-net/sim/network/origin.h"
#include "support/array.h"
#include "tests/congestion/narrow_link.h"

static double loss_between(size_t from_s, size_t until_s)
{
    bc_sim_link_sample from = seen.seconds[from_s];
    bc_sim_link_sample until = seen.seconds[BC_MIN(until_s, seen.second_count - 1)];
    double lost = (double)(until.lost_packets - from.lost_packets);
    return lost / fmax(1, lost + (double)(until.packets - from.packets));
}

static void assert_one_wait_that_is_kept(void)
{
    assert_int_equal(seen.outcome.failure, BC_OK);
    assert_int_equal(seen.outcome.stats.stalls, 1);
    assert_int_equal(seen.outcome.stats.waits, 1);
    assert_at_most(seen.overrun_s, 1e-6);
    assert_at_most(loss_between(5, SIZE_MAX), 0.02);
}

static void a_narrow_link_costs_one_announced_wait(void **state)
{
    (void)state;
    static const struct {
        kind title;
        uint32_t lanes;
        double factor, queue_s;
    } cases[] = {{SHORT, 1, 0.6, 0.05}, {SHORT, 1, 0.85, 0.05},    {SHORT, 1, 0.6, 0.001},
                 {LONG, 2, 0.6, 0.05},  {ON_DEMAND, 1, 0.6, 0.05}, {LONG, 1, 0.3, 0.2}};
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        bc_sim_scenario scenario = behind_link(cases[i].title, cases[i].factor);
        scenario.conditions.link_queue_s = cases[i].queue_s;
        scenario.play_limit_s = 60;
        view(&scenario, i);
        assert_one_wait_that_is_kept();
        assert_int_equal(seen.changes[0].reason, BC_LANES_CONGESTION);
        assert_int_equal(seen.changes[0].lanes, cases[i].lanes);
        assert_at_most(seen.changes[0].time_s, 5);
        assert_near(seen.changes[0].link_rate_bps / LANE_BPS / seen.outcome.capacity,
                    cases[i].factor, 0.1);

        scenario.settings.no_adapt = true;
        view(&scenario, i);
        assert_true(seen.outcome.stats.stalls > 2 && loss_between(5, 20) > 0.1);
        assert_int_equal(seen.change_count + seen.outcome.stats.waits, 0);
    }
}

static void with_an_origin_it_plays_on_by_the_mixture_that_fits(void **state)
{
    (void)state;
    for (kind title = SHORT; title <= LONG; title++) {
        bc_sim_scenario scenario = behind_link(title, 0.6);
        scenario.settings.origin = BC_SIM_ORIGIN_URL;
        scenario.play_limit_s = 60;
        view(&scenario, 0);
        const bc_stats *stats = &seen.outcome.stats;
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_int_equal(stats->waits + stats->unicast_failures, 0);
        assert_at_most(stats->stall_time_s, 1);
        assert_at_most(loss_between(5, SIZE_MAX), 0.02);
        assert_true((stats->multicast_bytes > stats->unicast_bytes) == (title == LONG));

        scenario.settings.no_adapt = true;
        view(&scenario, 0);
        assert_true(stats->stall_time_s > 2);
    }
}

static void an_origin_keeps_up_with_playback_beside_tcp(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < VIEWINGS; i++) {
        bc_sim_scenario scenario = behind_link(SHORT, 0.72);
        scenario.settings.origin = BC_SIM_ORIGIN_URL;
        scenario.conditions.link_queue_s = 0.2;
        scenario.conditions.has_download = true;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_at_most(seen.outcome.stats.stall_time_s, 2);
        assert_at_most(0.7 * 0.5e6, 8 * (double)seen.seconds[60].download_bytes / 60);
    }
}

static void an_origin_that_is_slow_or_down_gives_way_to_a_lane(void **state)
{
    (void)state;
    for (int is_down = 0; is_down < 2; is_down++) {
        bc_sim_scenario scenario = behind_link(SHORT, 0.6);
        scenario.settings.origin = BC_SIM_ORIGIN_URL;
        if (is_down)
            scenario.conditions.origin.outage.length_s = 1e4;
        else
            scenario.conditions.origin.rate_bps = 1e5;
        view(&scenario, 0);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_at_most(seen.outcome.stats.stall_time_s, 45);
        assert_true(seen.outcome.stats.multicast_bytes > 2 * seen.outcome.stats.unicast_bytes);
    }
}

static void tcp_beside_it_gets_what_playback_leaves(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < VIEWINGS; i++) {
        bc_sim_scenario scenario = behind_link(SHORT, i == 0 ? 0.6 : 0.72);
        scenario.conditions.has_download = true;
        double free_bps = scenario.conditions.link_factor * 2 * LANE_BPS - 1e6, shares[2];
        for (int adapts = 0; adapts < 2; adapts++) {
            scenario.settings.no_adapt = !adapts;
            view(&scenario, i);
            assert_int_equal(seen.outcome.failure, BC_OK);
            shares[adapts] = 8 * (double)seen.seconds[30].download_bytes / 30 / free_bps;
        }
        assert_true(shares[1] > 0.7 && shares[1] > shares[0]);
    }
}

static void lanes_go_when_the_link_halves_and_come_back_with_it(void **state)
{
    (void)state;
    bc_sim_scenario scenario = behind_link(LONG, 1.2);
    scenario.conditions.link_changes[0] = (bc_sim_link_change){10, 0.5};
    scenario.conditions.link_changes[1] = (bc_sim_link_change){30, 1};
    scenario.conditions.link_change_count = 2;
    scenario.play_limit_s = 100;
    for (uint64_t i = 0; i < VIEWINGS; i++) {
        view(&scenario, i);
        assert_int_equal(seen.change_count, 3);
        for (uint32_t change = 0; change < 3; change++)
            assert_int_equal(seen.changes[change].lanes, 2 + change);
        assert_in_range(seen.changes[0].time_s, 10, 14);
        assert_in_range(seen.changes[2].time_s, 30, 89);
        assert_int_equal(seen.changes[2].reason, BC_LANES_ROOM);
        assert_at_most(loss_between(15, 30), 0.03); /* the first probes come close together */
        assert_in_range(seen.outcome.stats.stalls, 0, 1);
        assert_at_most(seen.overrun_s, 1e-6);
    }
}

static void many_lanes_come_back_as_soon_as_few(void **state)
{
    (void)state;
    bc_plan *plan =
        fixture_plan("server: {channels: 32, channel_rate: 0.1}\nbitrate: 1M\n"
                     "network: {loss: 1%, jitter: 10ms}\nportions: {a: {duration: 3600}}\n"
                     "clients: [{name: a, path: [a], capacity: 24}]\n");
    bc_sim_scenario scenario = behind_link(LONG, 1.2);
    scenario.plan = plan;
    scenario.conditions.link_changes[0] = (bc_sim_link_change){15, 0.5};
    scenario.conditions.link_changes[1] = (bc_sim_link_change){75, 1};
    scenario.conditions.link_change_count = 2;
    scenario.play_limit_s = 140;
    for (uint64_t i = 0; i < 6; i++) {
        view(&scenario, i);
        uint32_t back = 0;
        while (back < seen.change_count && seen.changes[back].lanes < 24)
            back++;
        require(back > 0 && back < seen.change_count);
        assert_at_most(seen.changes[back].time_s, 75 + 60);
    }
    bc_plan_destroy(plan);
}

static void where_one_lane_is_too_much_it_leaves_and_says_why(void **state)
{
    (void)state;
    for (uint32_t i = 0; i < 3; i++) {
        bc_sim_scenario scenario = behind_link(SHORT, 0);
        scenario.conditions.link_bps = 0.55e6;
        scenario.conditions.link_queue_s = i == 2 ? 0.001 : 0.1;
        scenario.settings.capacity = i == 1 ? 1 : 2;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_ERR_CONGESTION);
        assert_non_null(strstr(seen.error.message, "even one lane of 1.04 Mbit/s overloads"));
        assert_in_range(seen.outcome.stats.time_s, 10, 25);
        assert_int_equal(seen.outcome.stats.joined, 0);

        scenario.settings.no_adapt = true;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
    }
    bc_sim_scenario scenario = bc_sim_scenario_make(plans[SHORT]);
    scenario.settings.capacity = 1;
    scenario.conditions.loss = 0.6;
    view(&scenario, 0);
    assert_int_equal(seen.outcome.failure, BC_OK);
}

static void four_receivers_share_a_bottleneck(void **state)
{
    (void)state;
    bc_sim_listed_viewer viewers[32];
    for (uint32_t i = 0; i < BC_COUNT(viewers); i++)
        viewers[i] = (bc_sim_listed_viewer){i * 7 % 10, i % 4, NAN};
    bc_sim_scenario scenario = behind_link(FOUR, 0.6);
    scenario.conditions.link_viewers = 4;
    scenario.viewer_count = BC_COUNT(viewers);
    scenario.viewers = viewers;
    scenario.play_limit_s = 90;
    for (size_t first = 0; first < BC_COUNT(viewers); first += 4) {
        double least = INFINITY, most = 0;
        for (size_t i = first; i < first + 4; i++) {
            view(&scenario, i);
            size_t from_s = 15 - i * 7 % 10;
            double packets =
                (double)(seen.seconds[from_s + 75].packets - seen.seconds[from_s].packets);
            least = fmin(least, packets);
            most = fmax(most, packets);
            assert_at_most(loss_between(from_s, from_s + 75), 0.03);
        }
        assert_at_most(most, 2 * least);
    }
}

static void auto_takes_the_lanes_that_help_and_that_fit(void **state)
{
    (void)state;
    for (kind title = SHORT; title <= LOOP; title++) {
        bc_sim_scenario scenario = bc_sim_scenario_make(plans[title]);
        scenario.play_limit_s = 1;
        scenario.settings.capacity = plans[title]->segment_count;
        view(&scenario, 0);
        double best_s = seen.outcome.promised_delay_s;
        scenario.settings.capacity = 0;
        scenario.settings.auto_capacity = true;
        view(&scenario, 0);
        assert_at_most(seen.outcome.promised_delay_s, 1.2 * best_s + 0.3);
        assert_in_range(seen.outcome.capacity, 2, plans[title]->clients[0].capacity + 2);
        assert_int_equal(seen.outcome.stats.stalls, 0);
    }
    /* What it finds before playback starts is part of its promise. */
    bc_sim_scenario scenario = behind_link(SHORT, 0.6);
    scenario.settings.auto_capacity = true;
    view(&scenario, 0);
    assert_int_equal(seen.changes[0].lanes, 1);
    assert_int_equal(seen.outcome.stats.stalls, 0);
    assert_near(seen.outcome.stats.started_after_s, seen.outcome.promised_delay_s, 1e-6);
}

static int64_t seek_once(void *context, bc_viewing *viewing, int64_t now_ns)
{
    record *self = context;
    bc_stats stats;
    bc_viewing_stats(viewing, &stats);
    if (stats.seeks > 0 || now_ns < bc_ns(self->seek_at_s))
        return stats.seeks > 0 ? BC_NEVER_NS : bc_ns(self->seek_at_s);
    self->stalls_at_seek = (unsigned)stats.stalls;
    assert_ok(bc_viewing_seek_wait(viewing, self->seek_to_s, &self->quoted_s, NULL));
    assert_ok(bc_viewing_seek(viewing, self->seek_to_s, NULL));
    return now_ns;
}

static void a_seek_promises_what_its_lanes_can_keep(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 4; i++) {
        bc_sim_scenario scenario = behind_link(SHORT, 0.6);
        scenario.script.viewer = seek_once;
        seen.seek_at_s = i % 2 ? 40 : 4; /* in playback, and in the wait */
        seen.seek_to_s = i / 2 ? 20 : 1;
        view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_int_equal(seen.outcome.stats.seeks, 1);
        assert_int_equal(seen.outcome.stats.stalls, seen.stalls_at_seek);
        assert_at_most(seen.seek_wait_s, seen.quoted_s + 1);
    }
}

static void note_stall(void *context, int64_t now_ns, const bc_event *event)
{
    record *self = context;
    bool has_waited = self->announced_s > 0;
    note_event(context, now_ns, event);
    if (event->type != BC_EVENT_STALL || !has_waited)
        return;
    const bc_plan *plan = self->plan;
    self->stalls_in_mid +=
        event->channel != plan->portions[plan->segments[event->channel].portion].first_segment;
}

static void choices_wait_at_a_branch_and_nowhere_else(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 3 * VIEWINGS; i++) {
        bool is_by_hand = i % 3 == 2;
        kind title = i % 3 == 0 ? DEFERRED : LOOP;
        bc_sim_scenario scenario = behind_link(title, is_by_hand ? 0 : 0.45);
        scenario.settings.capacity = is_by_hand;
        scenario.play_limit_s = 100;
        scenario.script = (bc_sim_script){&seen, .on_event = note_stall, .on_end = note_end};
        seen = (record){.plan = plans[title]};
        seen.outcome = fixture_view(&scenario, i);
        assert_int_equal(seen.outcome.failure, BC_OK);
        assert_true(seen.outcome.stats.waits > 0);
        assert_in_range(seen.outcome.stats.stalls, 1, seen.outcome.stats.waits + 1);
        assert_int_equal(seen.stalls_in_mid, 0);
        assert_at_most(seen.overrun_s, 1e-6);

        scenario.settings.no_adapt = true;
        bc_error error;
        bc_status status = bc_sim_view(&scenario, i, &seen.outcome, &error);
        assert_int_equal(status, is_by_hand ? BC_ERR_INPUT : BC_OK);
        assert_true(is_by_hand || seen.outcome.stats.lost_packets > seen.outcome.stats.packets / 4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_narrow_link_costs_one_announced_wait),
        cmocka_unit_test(with_an_origin_it_plays_on_by_the_mixture_that_fits),
        cmocka_unit_test(an_origin_keeps_up_with_playback_beside_tcp),
        cmocka_unit_test(an_origin_that_is_slow_or_down_gives_way_to_a_lane),
        cmocka_unit_test(tcp_beside_it_gets_what_playback_leaves),
        cmocka_unit_test(lanes_go_when_the_link_halves_and_come_back_with_it),
        cmocka_unit_test(many_lanes_come_back_as_soon_as_few),
        cmocka_unit_test(where_one_lane_is_too_much_it_leaves_and_says_why),
        cmocka_unit_test(four_receivers_share_a_bottleneck),
        cmocka_unit_test(auto_takes_the_lanes_that_help_and_that_fit),
        cmocka_unit_test(a_seek_promises_what_its_lanes_can_keep),
        cmocka_unit_test(choices_wait_at_a_branch_and_nowhere_else),
    };
    return cmocka_run_group_tests(tests, plan_all, forget_all);
}
