/*
 * Random titles on random networks. With no random loss a promise leaves nothing to chance, so not
 * one viewing may stall, whatever else the network does within its allowances.
 */
#include <stdarg.h>
#include <stdio.h>

#include "support/array.h"
#include "tests/sim/fixture.h"

typedef struct draft {
    bc_random random;
    char yaml[2048];
    size_t length;
} draft;

BC_PRINTF(2, 3) static void add(draft *title, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t room = sizeof title->yaml - title->length;
    size_t length = (size_t)vsnprintf(title->yaml + title->length, room, format, arguments);
    va_end(arguments);
    require(length < room);
    title->length += length;
}

static uint32_t below(draft *title, uint32_t bound)
{
    return bc_random_below(&title->random, bound);
}

static void add_one_of(draft *title, const char *key, double a, double b, double c)
{
    const double values[] = {a, b, c};
    add(title, "%s: %g, ", key, values[below(title, BC_COUNT(values))]);
}

static void add_broadcast(draft *title, uint32_t channels, double least_bps)
{
    add(title, "{title: Random, server: {channels: %u, ", channels);
    add_one_of(title, "channel_rate", 1, 2, 4);
    add(title, "}, ");
    add_one_of(title, "bitrate", least_bps, 400e3, 1e6);
    add(title, "network: {loss: 0, ");
    add_one_of(title, "burst", 0, 0.01, 0.3);
    add_one_of(title, "jitter", 0, 0.03, 0.3);
    add_one_of(title, "join_latency", 0, 0.03, 0.5);
    add_one_of(title, "leave_latency", 0, 0.02, 0.5);
    add_one_of(title, "mtu", 300, 1500, 9000);
    add(title, "}, ");
}

static void add_paths(draft *title, uint32_t portions)
{
    add(title, "portions: {");
    for (uint32_t p = 0; p < portions; p++) {
        add(title, "p%u: {", p);
        add_one_of(title, "duration", 0.1, 3, 12);
        add(title, "}, ");
    }
    add(title, "}, clients: [");
    for (uint32_t c = 1 + below(title, 4); c > 0; c--) {
        add(title, "{name: c%u, capacity: %u, path: [p0", c, 1 + below(title, 3));
        for (uint32_t more = below(title, 4); more > 0; more--)
            add(title, ", p%u", below(title, portions));
        add(title, "]}, ");
    }
    add(title, "]}");
}

/* A ring with short cuts, so that no walk ends. */
static void add_graph(draft *title, uint32_t portions)
{
    add(title, "start: p0, portions: {");
    for (uint32_t p = 0; p < portions; p++) {
        uint32_t next = (p + 1) % portions, other = below(title, portions);
        add(title, "p%u: {", p);
        add_one_of(title, "duration", 12, 17, 25);
        add_one_of(title, "choose_by", 0, 3, 30);
        add(title, "next: [p%u", next);
        if (other != next)
            add(title, ", p%u", other);
        add(title, "]}, ");
    }
    add(title, "}, clients: [{name: c, capacity: %u}]}", 3 + below(title, 2));
}

static void watch_random_titles(const char *choice, bool is_graph, uint64_t count)
{
    for (uint64_t seed = 0; seed < count; seed++) {
        draft title = {.random = {seed}};
        uint32_t portions = 1 + below(&title, 4);
        add_broadcast(&title, portions * (is_graph ? 6 : 1 + below(&title, 3)),
                      is_graph ? 300e3 : 8e3);
        add(&title, "choice: %s, ", choice);
        (is_graph ? add_graph : add_paths)(&title, portions);

        bc_plan *plan = fixture_plan(title.yaml);
        bc_sim_scenario scenario = bc_sim_scenario_make(plan);
        scenario.play_limit_s = 100;
        uint32_t stalled = fixture_run(&scenario, 10).stalled;
        bc_sim_conditions_worsen(&scenario.conditions);
        stalled += fixture_run(&scenario, 10).stalled;
        bc_plan_destroy(plan);
        if (stalled > 0)
            fail_msg("%u viewings stalled on %s", stalled, title.yaml);
    }
}

static void no_fixed_path_stalls(void **state)
{
    (void)state;
    watch_random_titles("upfront", false, 40);
}

static void no_deferred_choice_stalls(void **state)
{
    (void)state;
    watch_random_titles("deferred", false, 40);
}

static void no_walk_stalls(void **state)
{
    (void)state;
    watch_random_titles("at-branch", true, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_fixed_path_stalls),
        cmocka_unit_test(no_deferred_choice_stalls),
        cmocka_unit_test(no_walk_stalls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
