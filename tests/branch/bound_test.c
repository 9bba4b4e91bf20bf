/* The bounds hold for every plan that is found, and are exact where the answer is known. */
#include "libplanner/branch/bound.h"
#include "tests/branch/fixture.h"

#define IDEAL                                                                                      \
    "network: ideal\nserver: {channels: 100, channel_rate: 1}\n"                                   \
    "clients: [{name: viewer, capacity: 2}]\n"

/* Told of a much worse plan, the bound is free to rise past the real one if it is wrong. */
static uint32_t least_channels(const fixture *s, double delay_s)
{
    bc_graph graph;
    assert_ok(bc_graph_init(&graph, &s->problem, NULL));
    uint32_t ample = s->plan->segment_count + 10;
    bc_solve_stats stats = {0};
    assert_ok(bc_bound_branches(&graph, &(bc_branch_bound_request){ample, ample, delay_s, 200000},
                                &stats));
    bc_graph_clear(&graph);
    return stats.least_channels;
}

static void no_plan_of_a_random_title_beats_the_bound(void **state)
{
    (void)state;
    uint32_t planned = 0, proven = 0;
    for (uint64_t seed = 1; seed <= 150; seed++) {
        fixture s = fixture_at_random(seed, seed % 5 ? "ideal" : "lan");
        if (fixture_plan_as_asked(&s, (uint32_t)(seed % 4))) {
            uint32_t least = least_channels(&s, s.stats.best_delay_s);
            assert_at_most(least, s.plan->segment_count);
            planned++;
            proven += least == s.plan->segment_count;
        }
        fixture_clear(&s);
    }
    assert_true(planned > 100);
    assert_true(proven > planned / 3);
}

/* The start leaves 76 s of idle time. An ending is whole in 40 s, or in two parts with 20 s. */
static void successors_that_share_idle_time_are_counted_together(void **state)
{
    (void)state;
    fixture s = fixture_from(IDEAL "portions:\n"
                                   "  a: {duration: 76, next: [b, c, d, e]}\n"
                                   "  b: {duration: 40}\n  c: {duration: 40}\n"
                                   "  d: {duration: 40}\n  e: {duration: 40}\n");
    assert_ok(fixture_plan_for_delay(&s, 4));
    assert_int_equal(least_channels(&s, 4), 5 + 4 * 2);
    assert_at_most(s.plan->segment_count, 5 + 4 * 2 + 1);
    fixture_clear(&s);
}

static void a_long_delay_comes_with_the_channels_for_a_short_one(void **state)
{
    (void)state;
    fixture s = fixture_from(IDEAL "portions: {a: {duration: 1h, next: [b, c]},"
                                   " b: {duration: 60}, c: {duration: 60}}");
    s.control.quick = false;
    assert_ok(fixture_plan(&s, 6));
    bc_solve_stats advice = s.stats;
    assert_true(advice.best_delay_s > 60 && advice.advised_delay_s <= 5);

    assert_ok(fixture_plan(&s, advice.advised_channels - 1));
    assert_true(s.stats.best_delay_s > 5);
    assert_ok(fixture_plan(&s, advice.advised_channels));
    assert_near(s.stats.best_delay_s, advice.advised_delay_s, 1e-6);
    assert_int_equal(s.stats.advised_channels, 0);
    fixture_clear(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_plan_of_a_random_title_beats_the_bound),
        cmocka_unit_test(successors_that_share_idle_time_are_counted_together),
        cmocka_unit_test(a_long_delay_comes_with_the_channels_for_a_short_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
