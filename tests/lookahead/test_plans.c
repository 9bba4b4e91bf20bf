/* Planning to look ahead, and the verifier that checks the result. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solution.h"
#include "proto/plan/plan_file.h"
#include "proto/schedule/lookahead.h"
#include "tests/sim/fixture.h"

#define FORK                                                                                       \
    "choice: at-branch\nstart: a\nportions:\n"                                                     \
    "  a: {duration: 30, next: [b, c, d], choose_by: 2s}\n  b: {duration: 40, next: [a, d]}\n"     \
    "  c: {duration: 20, next: d}\n  d: {duration: 50}\n"

static bc_error error;

static bc_solution *solve(const char *server, const char *client, bc_method method, double target_s)
{
    char yaml[512];
    snprintf(yaml, sizeof yaml, "server: {%s}\nbitrate: 1M\n" FORK "clients: [{name: v, %s}]\n",
             server, client);
    bc_title *title;
    assert_ok(bc_title_parse(yaml, strlen(yaml), "fork.yaml", &title, NULL));
    bc_planner_settings settings;
    bc_planner_settings_init(&settings, sizeof settings);
    settings.method = method;
    settings.target_delay_s = target_s;
    bc_solution *solution;
    (void)bc_plan_title(title, &settings, &solution, &error);
    bc_title_destroy(title);
    return solution;
}

/* ---- The verifier --------------------------------------------------------------------------- */

/* An ideal plan of a > b or c, with one segment each: 10 s long, and joined so long ahead. */
static bc_plan *plan_by_hand(double a_s, double b_s, double c_s, const char *choose_by)
{
    char yaml[512];
    snprintf(
        yaml, sizeof yaml,
        "server: {channels: 3, channel_rate: 10}\nnetwork: ideal\nchoice: at-branch\nstart: a\n"
        "portions: {a: {duration: 10, next: [b, c], choose_by: %s}, b: {duration: 10}, "
        "c: {duration: 10}}\nclients: [{name: v, capacity: 1}]\n",
        choose_by);
    bc_plan *plan = fixture_plan(yaml);
    plan->lookahead.timings = calloc(3, sizeof(bc_timing));
    require(plan->lookahead.timings && plan->segment_count == 3);
    const double ready_s[] = {a_s, b_s, c_s};
    for (uint32_t i = 0; i < 3; i++) {
        plan->lookahead.timings[i] = bc_timing_at_rate(&plan->timing, 10 / ready_s[i]);
        plan->segments[i].cost = (bc_cost){ready_s[i], ready_s[i], ready_s[i]};
    }
    return plan;
}

static void it_finds_the_delay_and_the_peak_that_follow_by_hand(void **state)
{
    (void)state;
    static const struct {
        double ready_s[3];
        const char *choose_by;
        double leave_s, delay_s, bandwidth;
    } cases[] = {
        {{10, 4, 4}, "0", 0, 10, 5},     /* both options, after the first portion is in */
        {{10, 4, 4}, "5", 0, 10, 2.5},   /* only the one that is chosen */
        {{10, 4, 4}, "5", 1.5, 10, 5},   /* the other might not have stopped by then */
        {{5, 20, 40}, "5", 0, 30, 2.75}, /* all at once, and the slowest sets the delay */
        {{2, 8, 4}, "5", 0, 2, 5},       /* the opening alone */
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const double *ready_s = cases[i].ready_s;
        bc_plan *plan = plan_by_hand(ready_s[0], ready_s[1], ready_s[2], cases[i].choose_by);
        plan->timing.network.leave_s = cases[i].leave_s;
        assert_ok(bc_lookahead_measure(plan, NULL));
        assert_near(plan->lookahead.delay_s, cases[i].delay_s, 1e-9);
        assert_near(plan->lookahead.bandwidth, cases[i].bandwidth, 1e-9);
        bc_plan_destroy(plan);
    }
}

static void assert_refused(bc_plan *plan, const char *fault)
{
    uint8_t *bytes;
    size_t size_bytes;
    assert_int_equal(bc_plan_encode(plan, &bytes, &size_bytes, &error), BC_ERR_DAMAGED);
    assert_contains(error.message, fault);
}

static void a_stored_plan_is_verified_as_it_is_read(void **state)
{
    (void)state;
    bc_solution *solution = solve("bandwidth: 9", "bandwidth: 3", BC_METHOD_LOOK_AHEAD, 0);
    bc_plan *plan = solution->plan, *read;
    plan->group = (bc_address){.version = 4, .bytes = {239, 192, 0, 0}};
    plan->port = 5000;
    uint8_t *bytes;
    size_t size_bytes;
    assert_ok(bc_plan_encode(plan, &bytes, &size_bytes, NULL));
    assert_ok(bc_plan_decode(bytes, size_bytes, &read, NULL));
    assert_int_equal(read->timing.format, 3);
    assert_near(read->lookahead.delay_s, plan->clients[0].delay_s, 0);
    assert_near(bc_plan_bandwidth(read), bc_plan_bandwidth(plan), 0);
    bc_plan_destroy(read);
    free(bytes);

    bc_timing *first = plan->lookahead.timings, planned = *first;
    first->channel_rate /= 2;
    assert_refused(plan, "but some walk needs");
    *first = planned;
    plan->clients[0].capacity--;
    assert_refused(plan, "but some walk takes 4");
    plan->clients[0].capacity++;
    plan->portions[0].choose_by_s = 29.9;
    plan->lookahead.timings[plan->portions[0].segment_count - 1].channel_rate =
        plan->timing.channel_rate;
    assert_refused(plan, "is not joined until its choice has closed");
    bc_solution_destroy(solution);
}

/* ---- The planner ---------------------------------------------------------------------------- */

static void a_wide_receiver_comes_near_the_limit(void **state)
{
    (void)state;
    bc_solution *solution = solve("bandwidth: 1", "bandwidth: 30", BC_METHOD_LOOK_AHEAD, 3);
    double limit = log1p(30 / 3.0) + log1p(40 / 33.0) + log1p(20 / 33.0) + log1p(50 / 33.0);
    assert_at_most(solution->plan->clients[0].delay_s, 3);
    assert_at_most(limit, bc_plan_bandwidth(solution->plan));
    assert_at_most(bc_plan_bandwidth(solution->plan), 1.15 * limit);
    assert_at_most(solution->limit_delay_s, 3);
    assert_at_most(1.5, solution->limit_delay_s);
    assert_near(solution->twice_loss_delay_s, 3, 0.3);
    bc_solution_destroy(solution);
    assert_null(solve("bandwidth: 1", "bandwidth: 30", BC_METHOD_LOOK_AHEAD, 0.01));
    assert_contains(error.message, "joining, jitter and decoding alone take");
}

static void it_is_chosen_only_where_it_is_allowed_and_better(void **state)
{
    (void)state;
    static const struct {
        const char *server, *client;
        bool looks_ahead;
    } cases[] = {
        {"bandwidth: 7", "bandwidth: 4", true},
        {"bandwidth: 7M", "bandwidth: 4M", true},
        {"bandwidth: 60", "bandwidth: 8", false}, /* both reach the network's own floor */
        {"channels: 14", "bandwidth: 4M", false},
        {"bandwidth: 14", "bandwidth: 4, path: [a, d]", false},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        bc_solution *solution = solve(cases[i].server, cases[i].client, BC_METHOD_AUTO, 0);
        require(solution);
        const bc_plan *plan = solution->plan;
        assert_int_equal(bc_plan_looks_ahead(plan), cases[i].looks_ahead);
        assert_int_equal(bc_plan_oldest_version(plan), cases[i].looks_ahead ? 3 : 2);
        if (cases[i].looks_ahead) {
            double unit = i == 1 ? bc_plan_wire_bps(plan, 4) / bc_plan_bandwidth(plan) / 1e6 : 1;
            assert_at_most(bc_plan_bandwidth(plan) * unit, 7);
            assert_at_most(plan->lookahead.bandwidth * unit, 4);
        }
        bc_solution_destroy(solution);
    }
    assert_null(solve("channels: 14", "capacity: 4", BC_METHOD_LOOK_AHEAD, 0));
    assert_contains(error.message, "fork.yaml:1: to look ahead, a title needs");
}

static void a_small_disk_costs_the_server_and_too_small_a_one_is_refused(void **state)
{
    (void)state;
    bc_solution *any = solve("bandwidth: 1", "bandwidth: 8", BC_METHOD_LOOK_AHEAD, 3);
    bc_solution *small = solve("bandwidth: 1", "bandwidth: 8, disk: 14MB", BC_METHOD_LOOK_AHEAD, 3);
    require(any && small && any->forecasts[0].buffer_bytes > 20000000);
    assert_in_range(small->forecasts[0].buffer_bytes, 10000000, 14000000);
    assert_at_most(bc_plan_bandwidth(any->plan) * 1.05, bc_plan_bandwidth(small->plan));
    bc_solution_destroy(any);
    bc_solution_destroy(small);
    assert_null(solve("channels: 14", "capacity: 3, disk: 1MB", BC_METHOD_AUTO, 0));
    assert_contains(error.message, "fork.yaml:10: client \"v\" has a disk of 1 MB, but");
}

static void the_bandwidth_that_a_refusal_advises_does(void **state)
{
    (void)state;
    assert_null(solve("bandwidth: 0.2", "bandwidth: 3", BC_METHOD_LOOK_AHEAD, 0));
    const char *advice = strstr(error.message, "a bandwidth of ");
    require(advice);
    char server[64];
    snprintf(server, sizeof server, "bandwidth: %g", strtod(advice + 15, NULL));
    bc_solution *solution = solve(server, "bandwidth: 3", BC_METHOD_LOOK_AHEAD, 0);
    require(solution);
    bc_solution_destroy(solution);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_finds_the_delay_and_the_peak_that_follow_by_hand),
        cmocka_unit_test(a_stored_plan_is_verified_as_it_is_read),
        cmocka_unit_test(a_wide_receiver_comes_near_the_limit),
        cmocka_unit_test(it_is_chosen_only_where_it_is_allowed_and_better),
        cmocka_unit_test(a_small_disk_costs_the_server_and_too_small_a_one_is_refused),
        cmocka_unit_test(the_bandwidth_that_a_refusal_advises_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
