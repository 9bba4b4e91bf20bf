/* Titles on demand, in the simulator: the promise, the cost, and the requests. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "libplanner/demand.h"
#include "receiver/core/multicast/lease.h"
#include "sim-net/sim/audience/sender_load.h"
#include "sim-net/sim/network/origin.h"
#include "support/array.h"
#include "tests/sim/fixture.h"

static const char maze[] = "server: {channels: 14, on_demand: true}\n"
                           "bitrate: 100k\n"
                           "network: {loss: 5%}\n"
                           "choice: at-branch\n"
                           "start: hall\n"
                           "portions:\n"
                           "  hall: {duration: 20, next: {cellar: 3, garden: 1}, choose_by: 4s}\n"
                           "  cellar: {duration: 12, next: [hall, garden, cellar], choose_by: 2s}\n"
                           "  garden: {duration: 15, next: [hall]}\n"
                           "clients: [{name: viewer, capacity: 2}]\n";

static const char *film(const char *duration, const char *bitrate, const char *network)
{
    static char yaml[256];
    snprintf(yaml, sizeof yaml,
             "server: {channels: 6, on_demand: true}\n"
             "bitrate: %s\n"
             "network: %s\n"
             "portions: {film: {duration: %s}}\n"
             "clients: [{name: viewer, path: [film], capacity: 2}]\n",
             bitrate, network, duration);
    return yaml;
}

static void the_promise_holds_when_requests_are_lost(void **state)
{
    (void)state;
    const char *networks[] = {"lan", "{loss: 20%}", "{loss: 5%, burst: 300ms}", "wifi",
                              "{loss: 0, join_latency: 0, jitter: 0}"};
    const char *bitrates[] = {"60k", "1M"};
    for (size_t i = 0; i < 2 * BC_COUNT(networks); i++) {
        bc_plan *plan = fixture_plan(film("12", bitrates[i % 2], networks[i / 2]));
        bc_sim_scenario scenario = bc_sim_scenario_make(plan);
        bc_sim_conditions_worsen(&scenario.conditions);
        fixture_totals totals = fixture_run(&scenario, 60);
        assert_int_equal(totals.stalled, 0);
        assert_at_most(totals.worst_share, 1);
        bc_plan_destroy(plan);
    }
}

static void a_promise_that_left_the_asking_out_would_break(void **state)
{
    (void)state;
    bc_plan *plan =
        fixture_plan("server: {channels: 6}\nbitrate: 1M\nnetwork: {join_latency: 200ms}\n"
                     "portions: {film: {duration: 12}}\n"
                     "clients: [{name: viewer, path: [film], capacity: 2}]\n");
    plan->timing.network.on_demand = true;
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_conditions_worsen(&scenario.conditions);
    assert_int_equal(fixture_run(&scenario, 10).stalled, 10);
    bc_plan_destroy(plan);
}

static void one_viewer_costs_little_more_than_the_media(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(film("20", "1M", "lan"));
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    for (uint64_t index = 0; index < 10; index++)
        assert_near((double)fixture_view(&scenario, index).sent_bytes / (20 * 1e6 / 8), 1.08, 0.04);
    bc_plan_destroy(plan);
}

/* Pauses for longer than any lease, and then seeks back and forth. */
static int64_t fidget(void *context, bc_viewing *viewing, int64_t now_ns)
{
    static const double times_s[] = {3, 20, 22, 22.01, 30};
    size_t *done = context;
    if (*done == BC_COUNT(times_s) || now_ns < bc_ns(times_s[*done]))
        return *done < BC_COUNT(times_s) ? bc_ns(times_s[*done]) : BC_NEVER_NS;
    if (*done < 2)
        bc_viewing_pause(viewing, *done == 0);
    else
        assert_ok(bc_viewing_seek(viewing, *done == 3 ? 100 : 40.0 * (double)*done - 70, NULL));
    ++*done;
    return now_ns;
}

static void pauses_and_seeks_with_a_key_give_the_right_bytes_in_time(void **state)
{
    (void)state;
    bc_key key = {{7}};
    bc_package *package = fixture_encrypted_package(film("120", "40k", "{loss: 5%}"), &key);
    bc_sim_scenario scenario = bc_sim_scenario_make(package->plan);
    scenario.package = package;
    scenario.plan_file = package->plan_file;
    scenario.plan_file_bytes = package->plan_file_bytes;
    scenario.settings.key = key.bytes;
    scenario.settings.key_bytes = sizeof key.bytes;
    for (uint64_t index = 0; index < 6; index++) {
        size_t done = 0;
        scenario.script = (bc_sim_script){.context = &done, .viewer = fidget};
        scenario.settings.origin = index % 2 ? BC_SIM_ORIGIN_URL : NULL;
        bc_sim_outcome outcome = fixture_view(&scenario, index);
        assert_false(bc_sim_stalled(&outcome));
        assert_int_equal(outcome.stats.seeks, 3);
    }
    bc_package_close(package);
}

static void an_outage_longer_than_a_lease_is_recovered_from(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(film("60", "200k", "lan"));
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    scenario.conditions.single_burst = true;
    scenario.conditions.burst_s = 10;
    for (uint64_t index = 0; index < 20; index++) {
        scenario.conditions.burst_at_s = (double)index;
        bc_sim_outcome outcome;
        assert_ok(bc_sim_view(&scenario, index, &outcome, NULL));
        require(outcome.failure == BC_OK && !outcome.corrupt);
        assert_at_most(outcome.stats.stall_time_s,
                       10 + 1.5 + 20); /* and a cycle, for what it missed */
        assert_at_most((double)outcome.stats.requests, 120);
        assert_at_most(outcome.max_groups, outcome.capacity);
    }
    bc_plan_destroy(plan);
}

static void assert_steady_as_forecast(const char *title, uint32_t viewings, double viewers)
{
    bc_plan *plan = fixture_plan(title);
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_listening_log log;
    require(bc_sim_listening_log_init(&log, 0, viewings));
    scenario.listening_log = &log;
    assert_int_equal(fixture_run(&scenario, viewings).stalled, 0);

    bc_demand demand;
    bc_sim_steady_load load = {viewers};
    assert_ok(bc_demand_forecast(plan, &demand));
    assert_ok(bc_sim_measure_steady_load(&scenario, &load, NULL));
    assert_near(load.wire_bps / bc_demand_wire_bps(&demand, plan, viewers), 1, 0.06);
    free(demand.channels);
    bc_sim_listening_log_clear(&log);
    bc_plan_destroy(plan);
}

static void a_path_and_a_looping_walk_cost_what_was_forecast(void **state)
{
    (void)state;
    assert_steady_as_forecast(film("600", "100k", "lan"), 2, 5);
    assert_steady_as_forecast(maze, 2, 3);
}

static void requests_do_not_grow_with_the_audience(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(film("600", "300k", "{loss: 5%}"));
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_listening_log log;
    require(bc_sim_listening_log_init(&log, 0, 1));
    scenario.listening_log = &log;
    fixture_view(&scenario, 0);
    const double outages_s[] = {1, 10};
    for (size_t i = 0; i < BC_COUNT(outages_s); i++) {
        scenario.conditions.shared_outage.length_s = outages_s[i];
        bc_sim_steady_load load = {1000};
        assert_ok(bc_sim_measure_steady_load(&scenario, &load, NULL));
        assert_near(load.payload_bps, 6 * 300e3, 0.02 * 6 * 300e3);
        assert_at_most(load.requests_per_s, 10);
        assert_at_most(load.requests_after_outage, 100);
    }
    bc_sim_listening_log_clear(&log);
    bc_plan_destroy(plan);
}

/* Listeners of one channel, with no delay but that a request shows after two trains. */
typedef struct listeners {
    bc_lease_rules rules;
    const bc_code *code;
    bc_lease leases[1000];
    size_t count;
    double now_s;
    double until_s; /* the end of the sender's lease */
} listeners;

/* Returns the requests that they make. */
static unsigned listen_for(listeners *self, double duration_s, bool is_heard)
{
    unsigned requests = 0;
    for (double end_s = self->now_s + duration_s; self->now_s < end_s;) {
        unsigned earlier = requests;
        for (int train = 0; train < 2; train++) {
            double now_s = self->now_s += self->leases[0].terms.period_s;
            for (bc_lease *each = self->leases; each < self->leases + self->count; each++) {
                if (is_heard && now_s < self->until_s)
                    bc_lease_note_packet(each, &self->rules, now_s,
                                         (uint32_t)ceil(1000 * (self->until_s - now_s)));
                requests += bc_lease_run(each, &self->rules, now_s,
                                         (bc_lease_need){self->code, 1, true}) > 0;
            }
        }
        if (is_heard && requests > earlier)
            self->until_s = self->now_s + self->leases[0].terms.longest_s;
    }
    return requests;
}

static void gather(listeners *self, const bc_plan *plan, size_t count, uint64_t seed)
{
    *self =
        (listeners){{&plan->timing, {seed}}, &plan->segments[0].code, .count = count, .until_s = 4};
    for (size_t i = 0; i < count; i++)
        self->leases[i] = bc_lease_begin(&self->rules, &plan->timing, 0);
    listen_for(self, 20, true);
}

static void a_few_listeners_ask_again_soon_and_a_crowd_never_all_at_once(void **state)
{
    (void)state;
    static listeners self;
    bc_plan *plan = fixture_plan(film("600", "500k", "lan"));
    for (uint64_t seed = 0; seed < 20; seed++) {
        gather(&self, plan, 6, seed);
        for (size_t i = 0; i < self.count; i++)
            assert_at_most(bc_lease_due_s(&self.leases[i]) - self.now_s, 1.5);
    }
    /* The outage ends with a lease that is nearly over, as one viewer may have asked for. */
    for (uint64_t tenths = 4; tenths <= 10; tenths++) {
        gather(&self, plan, 1000, tenths);
        assert_at_most(listen_for(&self, 4, false), 1000);
        self.until_s = self.now_s + (double)tenths / 10;
        assert_at_most(listen_for(&self, 1, true), 100);
    }
    bc_plan_destroy(plan);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_promise_holds_when_requests_are_lost),
        cmocka_unit_test(a_promise_that_left_the_asking_out_would_break),
        cmocka_unit_test(one_viewer_costs_little_more_than_the_media),
        cmocka_unit_test(pauses_and_seeks_with_a_key_give_the_right_bytes_in_time),
        cmocka_unit_test(an_outage_longer_than_a_lease_is_recovered_from),
        cmocka_unit_test(a_path_and_a_looping_walk_cost_what_was_forecast),
        cmocka_unit_test(a_few_listeners_ask_again_soon_and_a_crowd_never_all_at_once),
        cmocka_unit_test(requests_do_not_grow_with_the_audience),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
