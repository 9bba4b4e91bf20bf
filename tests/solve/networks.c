/* Allowances, repair and variable bit rates inside the optimisation. */
#include <math.h>

#include "support/array.h"
#include "tests/harness/check.h"
#include "tests/solve/fixture.h"

#define CURVE_STEPS 600

static const bc_network lan = {.loss = 0.001,
                               .join_s = 0.03,
                               .leave_s = 0.02,
                               .jitter_s = 0.03,
                               .confidence = 0.999,
                               .mtu = 1500};

/* With one portion and one client, making each segment as long as it can be is optimal. */
static bool greedy_fits(const bc_problem *problem, uint32_t capacity, double delay_s)
{
    double risk = (1 - problem->timing.network.confidence) / problem->channels;
    double load_s = bc_problem_portion_load_s(problem, 0), from_s = 0;
    double free_s[BC_MAX_CAPACITY] = {0};
    for (uint32_t k = 0; k < problem->channels && from_s < load_s; k++) {
        double time_s = delay_s + bc_problem_time_at(problem, 0, from_s) - free_s[k % capacity];
        double low_s = 0, high_s = fmax(0, time_s * problem->timing.channel_rate);
        for (int step = 0; step < 16; step++) {
            double middle_s = (low_s + high_s) / 2;
            *(bc_problem_cost(problem, middle_s, risk).ready_s <= time_s ? &low_s : &high_s) =
                middle_s;
        }
        if (low_s == 0)
            return false;
        from_s += low_s;
        free_s[k % capacity] += bc_problem_cost(problem, low_s, risk).hold_s;
    }
    return from_s >= load_s;
}

/* Greed must fail a little below the promise, and at the lower bound. */
static void assert_nearly_greedy(const fixture *f, double within)
{
    bc_solve_stats stats = fixture_solve(f, BC_METHOD_AUTO);
    bc_title_portion portion = {.duration_s = f->durations_s[0],
                                .size_bytes = f->curve ? f->curve[CURVE_STEPS].offset_bytes : 0,
                                .curve = (bc_curve_point *)f->curve,
                                .curve_count = f->curve_count};
    bc_timing timing = bc_timing_make(f->network, 4e6, f->channel_rate);
    bc_repair *repair = bc_repair_create(&timing);
    require(repair);
    bc_problem problem = {&(bc_title){.portions = &portion}, f->channels, timing, repair, NULL, 0};
    uint32_t capacity = f->clients[0].capacity;
    require(greedy_fits(&problem, capacity, stats.best_delay_s * 1.01));
    require(!greedy_fits(&problem, capacity, stats.best_delay_s * (1 - within)));
    require(!greedy_fits(&problem, capacity, stats.lower_bound_s * (1 - 1e-6)));
    assert_at_most(stats.best_delay_s * (1 - within), stats.lower_bound_s);
    bc_repair_destroy(repair);
}

/* The figures are what the binomial tail allows Reed-Solomon in blocks of 16,384 symbols. */
static void the_promise_is_not_padded(void **state)
{
    (void)state;
    const double losses[] = {0, 0.01, 0.05, 0.1}, delays_s[] = {5.96, 6.90, 9.68, 14.67};
    for (size_t i = 0; i < BC_COUNT(losses); i++) {
        bc_network network = {.loss = losses[i], .join_s = 0.02, .confidence = 0.999, .mtu = 1500};
        fixture f = {12, 1, &network, .durations_s = {3600}, .clients = {{"a", 2, 1}}};
        assert_near(fixture_solve(&f, BC_METHOD_AUTO).best_delay_s, delays_s[i], delays_s[i] / 25);
        assert_nearly_greedy(&f, 0.02);
    }
}

static void segments_of_a_few_packets_are_filled(void **state)
{
    (void)state;
    assert_nearly_greedy(&(fixture){20, 0.5, &lan, .durations_s = {60}, .clients = {{"a", 4, 1}}},
                         0.02);
}

static void a_burst_is_allowed_for(void **state)
{
    (void)state;
    bc_network network = lan;
    network.burst_s = 0.5;
    assert_nearly_greedy(&(fixture){9, 1, &network, .durations_s = {600}, .clients = {{"a", 2, 1}}},
                         0.02);
}

static void deadlines_follow_a_rate_that_swings_tenfold(void **state)
{
    (void)state;
    bc_random random = {1};
    for (uint32_t trial = 0; trial < 5; trial++) {
        bc_curve_point curve[CURVE_STEPS + 1] = {{0, 0}};
        uint64_t step_bytes = 0;
        for (uint32_t i = 1; i <= CURVE_STEPS; i++) {
            if (!step_bytes || !bc_random_below(&random, 20))
                step_bytes = bc_random_below(&random, 2) ? 100000 : 1000000;
            curve[i] = (bc_curve_point){curve[i - 1].offset_bytes + step_bytes, i};
        }
        fixture f = {8 + trial,
                     1,
                     &lan,
                     .durations_s = {CURVE_STEPS},
                     .clients = {{"a", 2, 1}},
                     .curve = curve,
                     .curve_count = CURVE_STEPS + 1};
        assert_nearly_greedy(&f, 0.03);
    }
}

static void no_method_beats_the_bound_of_another(void **state)
{
    (void)state;
    bc_random random = {2};
    for (int trial = 0; trial < 5; trial++) {
        fixture f = fixture_random(&random, 4, 5, trial % 3 == 0);
        double ideal_s = fixture_solve(&f, BC_METHOD_EXACT).best_delay_s;
        f.network = &lan;
        double bound_s = 0, delay_s = INFINITY;
        for (bc_method method = BC_METHOD_AUTO; method <= BC_METHOD_ROUND_ROBIN; method++) {
            bc_solve_stats stats = fixture_solve(&f, method);
            bound_s = fmax(bound_s, stats.lower_bound_s);
            delay_s = fmin(delay_s, stats.best_delay_s);
        }
        require(bound_s <= delay_s * (1 + 1e-6) && ideal_s < delay_s);
        assert_at_most(0.98 * delay_s, bound_s);
    }
}

static void channels_stay_unused_once_the_allowances_decide(void **state)
{
    (void)state;
    fixture f = {2000, 1, &lan, .durations_s = {60, 0.001}, .clients = {{"ab", 2, 1}}};
    bc_plan *plan = fixture_plan(&f, BC_METHOD_AUTO);
    require(plan->segment_count < 60 && bc_plan_weighted_delay_s(plan) < 0.2);
    bc_plan_destroy(plan);
}

/* A large key frame, then small pictures, and segments of a few packets. */
static void more_channels_or_lanes_never_hurt_a_short_video(void **state)
{
    (void)state;
    bc_curve_point curve[101] = {{0, 0}};
    for (uint32_t i = 1; i < BC_COUNT(curve); i++)
        curve[i] =
            (bc_curve_point){curve[i - 1].offset_bytes + (i % 25 == 2 ? 12000 : 900), 0.04 * i};
    const uint32_t channels[] = {4, 8, 12, 32}, capacities[] = {1, 2, 4, 16};
    double with_fewer_lanes_s[BC_COUNT(channels)] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (size_t s = 0; s < BC_COUNT(capacities); s++) {
        for (size_t k = 0; k < BC_COUNT(channels); k++) {
            fixture f = {channels[k],
                         1,
                         &lan,
                         .durations_s = {4, 3},
                         .clients = {{"ab", capacities[s], 1}},
                         .curve = curve,
                         .curve_count = BC_COUNT(curve),
                         .bitrate_bps = 270e3};
            bc_solve_stats stats = fixture_solve(&f, BC_METHOD_AUTO);
            assert_at_most(
                stats.best_delay_s,
                1.001 * fmin(with_fewer_lanes_s[k], k ? with_fewer_lanes_s[k - 1] : INFINITY));
            assert_at_most(0.98 * stats.best_delay_s, stats.lower_bound_s);
            with_fewer_lanes_s[k] = stats.best_delay_s;
        }
    }
}

static void a_network_that_no_code_serves_is_refused(void **state)
{
    (void)state;
    bc_network network = lan;
    network.loss = 0.9999;
    fixture f = {6, 1, &network, .durations_s = {60}, .clients = {{"a", 2, 1}}};
    bc_plan *plan = NULL;
    bc_solve_stats stats;
    bc_error error;
    assert_int_equal(fixture_run(&f, &(bc_control){0}, &plan, &stats, &error), BC_ERR_INFEASIBLE);
    assert_contains(error.message, "99.99% loss");
    assert_null(plan);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_promise_is_not_padded),
        cmocka_unit_test(segments_of_a_few_packets_are_filled),
        cmocka_unit_test(a_burst_is_allowed_for),
        cmocka_unit_test(deadlines_follow_a_rate_that_swings_tenfold),
        cmocka_unit_test(no_method_beats_the_bound_of_another),
        cmocka_unit_test(channels_stay_unused_once_the_allowances_decide),
        cmocka_unit_test(more_channels_or_lanes_never_hurt_a_short_video),
        cmocka_unit_test(a_network_that_no_code_serves_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
