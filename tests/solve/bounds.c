/*
 * Each lower bound against brute force, on seeded tiny titles. They are called directly, since a
 * whole run would cap a bound that is too high at the delay of its plan.
 */
#include <math.h>

#include "libplanner/solve/bound/channel_price.h"
#include "libplanner/solve/bound/decomposition.h"
#include "libplanner/solve/bound/single_path.h"
#include "libplanner/solve/exact/spatial.h"
#include "libplanner/solve/local/greedy.h"
#include "support/array.h"
#include "tests/harness/check.h"
#include "tests/solve/enumerate.h"

#ifdef __SANITIZE_ADDRESS__
#define TRIALS(count) ((count) / 6)
#else
#define TRIALS(count) (count)
#endif

#define CLOSE (1 + 1e-6)

/* It points into itself. */
typedef struct bound_bench {
    fixture_problem built;
    bc_control control;
    bc_solver solver;
    bc_envelopes envelopes;
} bound_bench;

/* Pretends that the best plan is poor. Under round-robin, no bound's search offers a better one. */
static void open_bench(bound_bench *b, const fixture *f, double optimum_s)
{
    fixture_problem_init(&b->built, f);
    b->control = (bc_control){.method = BC_METHOD_ROUND_ROBIN};
    assert_ok(bc_solver_init(&b->solver, &b->built.problem, &b->control));
    assert_ok(bc_greedy_start(&b->solver, &b->solver.best));
    b->solver.stats.best_delay_s = 1.3 * optimum_s;
    b->envelopes = (bc_envelopes){.solver = &b->solver};
}

static double close_bench(bound_bench *b)
{
    double bound_s = b->solver.stats.lower_bound_s;
    bc_envelopes_clear(&b->envelopes);
    bc_solver_clear(&b->solver);
    fixture_problem_clear(&b->built);
    return bound_s;
}

static double decomposition_s(const fixture *f, double optimum_s)
{
    bound_bench b;
    open_bench(&b, f, optimum_s);
    assert_ok(bc_bound_by_price(&b.solver));
    assert_ok(bc_bound_by_decomposition(&b.solver, &b.envelopes, 50 * BC_WORK_MS, NULL));
    return close_bench(&b);
}

static void no_single_path_bound_exceeds_its_allocation(void **state)
{
    (void)state;
    bc_random random = {1};
    double total = 0;
    for (int trial = 0; trial < TRIALS(120); trial++) {
        fixture f = fixture_random(&random, 3, 1, false);
        f.clients[1].capacity = 0;
        uint32_t counts[3];
        bc_channel_range ranges[3];
        for (uint32_t i = 0; i < 3; i++) {
            counts[i] = 1 + bc_random_below(&random, f.clients[0].capacity > 2 ? 2 : 3);
            ranges[i] = (bc_channel_range){counts[i], counts[i]};
        }
        bound_bench b;
        double optimum_s = enumerate_allocation_s(&f, counts);
        open_bench(&b, &f, optimum_s);
        double bound_s = bc_bound_ranges_s(&b.solver, ranges);
        close_bench(&b);
        assert_at_most(bound_s, optimum_s * CLOSE);
        total += bound_s / optimum_s;
    }
    assert_at_most(0.9 * TRIALS(120), total);
}

static void no_lagrangian_bound_exceeds_the_optimum(void **state)
{
    (void)state;
    bc_random random = {2};
    double total = 0;
    for (int trial = 0; trial < TRIALS(60); trial++) {
        fixture f = fixture_random(&random, 3, 2, trial % 3 == 0);
        double optimum_s = enumerate_optimum_s(&f, false), bound_s = decomposition_s(&f, optimum_s);
        assert_at_most(bound_s, optimum_s * CLOSE);
        total += bound_s / optimum_s;
    }
    assert_at_most(0.9 * TRIALS(60), total);
}

/* Portions of 6 to 20 packets. In every other title, the first has a variable bit rate. */
static fixture tiny_real_title(bc_random *random, int trial, bc_network *network,
                               bc_curve_point curve[5])
{
    static const double losses[] = {0, 0.001, 0.05};
    fixture f = fixture_random(random, 3, 3, trial % 3 == 0);
    *network = (bc_network){.loss = losses[bc_random_below(random, 3)],
                            .burst_s = trial % 5 ? 0 : 0.05,
                            .join_s = 0.03 * bc_random_unit(random),
                            .leave_s = 0.05 * bc_random_unit(random),
                            .confidence = 0.999,
                            .mtu = 1500};
    f.network = network;
    f.bitrate_bps = 100e3;
    for (uint32_t i = 0; i < fixture_portion_count(&f); i++)
        f.durations_s[i] = 0.7 + 1.5 * bc_random_unit(random);
    curve[0] = (bc_curve_point){0, 0};
    for (uint32_t i = 1; i < 5; i++)
        curve[i] = (bc_curve_point){curve[i - 1].offset_bytes + 500 + bc_random_below(random, 8000),
                                    f.durations_s[0] * i / 4};
    f.curve = trial % 2 ? curve : NULL;
    f.curve_count = 5;
    return f;
}

static void bounds_with_allowances_meet_the_optimum_from_below(void **state)
{
    (void)state;
    bc_random random = {3};
    for (int trial = 0; trial < TRIALS(48); trial++) {
        bc_network network;
        bc_curve_point curve[5];
        fixture f = tiny_real_title(&random, trial, &network, curve);
        double optimum_s = enumerate_packets_s(&f);
        assert_at_most(decomposition_s(&f, optimum_s), optimum_s * CLOSE);

        bound_bench b;
        open_bench(&b, &f, optimum_s);
        bc_solver_allow(&b.solver, 300 * BC_WORK_MS);
        assert_ok(bc_spatial_branch_and_bound(&b.solver, &b.envelopes, 1e-3, trial % 4 < 2));
        double bound_s = close_bench(&b);
        assert_at_most(bound_s, optimum_s * CLOSE);
        assert_at_most(0.98 * optimum_s, bound_s);

        double delay_s = fixture_solve(&f, BC_METHOD_AUTO).best_delay_s;
        assert_at_most(optimum_s, delay_s * CLOSE);
        assert_at_most(delay_s, 1.02 * optimum_s);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_single_path_bound_exceeds_its_allocation),
        cmocka_unit_test(no_lagrangian_bound_exceeds_the_optimum),
        cmocka_unit_test(bounds_with_allowances_meet_the_optimum_from_below),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
