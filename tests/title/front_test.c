/* What the planner does around its optimisers: graphs, bandwidths and target delays. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "libplanner/clients.h"
#include "libplanner/solution.h"
#include "support/random.h"
#include "tests/harness/check.h"

BC_PRINTF(1, 2) static bc_title *parse(const char *format, ...)
{
    char text[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bc_title *title;
    bc_error error;
    if (bc_title_parse(text, strlen(text), "show.yaml", &title, &error) != BC_OK)
        check_failed(__FILE__, __LINE__, error.message);
    return title;
}

static bc_status try_plan(bc_title *title, double target_s, bc_summary *summary, bc_error *error)
{
    bc_planner_settings settings;
    bc_planner_settings_init(&settings, sizeof settings);
    settings.target_delay_s = target_s;
    bc_solution *solution;
    bc_status status = bc_plan_title(title, &settings, &solution, error);
    if (status == BC_OK)
        bc_solution_summary(solution, summary, sizeof *summary);
    bc_solution_destroy(solution);
    bc_title_destroy(title);
    return status;
}

static bc_summary plan(bc_title *title, double target_s)
{
    bc_summary summary;
    bc_error error;
    if (try_plan(title, target_s, &summary, &error) != BC_OK)
        check_failed(__FILE__, __LINE__, error.message);
    return summary;
}

static void expect_refusal(bc_title *title, double target_s, const char *message)
{
    bc_summary summary;
    bc_error error;
    require(try_plan(title, target_s, &summary, &error) != BC_OK);
    assert_contains(error.message, message);
}

#define GRAPH(after_end, clients)                                                                  \
    "server: {channels: 9}\nstart: a\nportions:\n"                                                 \
    "  a: {duration: 1, next: {b: 3, end: 1}}\n"                                                   \
    "  b: {duration: 1, next: [c, end]}\n"                                                         \
    "  c: {duration: 1, next: end}\n"                                                              \
    "  end: {duration: 1, next: [" after_end "]}\n"                                                \
    "clients: [{name: all, capacity: 2, weight: 8}, " clients "]"

static void a_graph_becomes_weighted_paths(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        double weight;
        uint32_t length;
    } expected[] = {{"all/1", 3, 4}, {"all/2", 3, 3}, {"all/3", 2, 2}, {"one", 1, 1}};
    bc_title *title = parse(GRAPH("", "{name: one, path: [c], capacity: 1}"));
    bc_client_list list;
    assert_ok(bc_client_list_init(&list, title, NULL));
    require(list.count == 4);
    for (uint32_t i = 0; i < list.count; i++) {
        assert_string_equal(list.items[i].name, expected[i].name);
        assert_near(list.items[i].weight, expected[i].weight, 1e-12);
        assert_int_equal(list.items[i].path_length, expected[i].length);
    }
    assert_memory_equal(list.items[1].path, ((uint32_t[]){0, 1, 3}), 3 * sizeof(uint32_t));
    bc_client_list_clear(&list);
    bc_title_destroy(title);
}

static void a_graph_that_cannot_be_listed_says_what_to_do(void **state)
{
    (void)state;
    expect_refusal(parse(GRAPH("b", "")), 0,
                   "show.yaml:7: the graph has a cycle (b > c > end > b), so its paths cannot be "
                   "listed; write \"choice: at-branch\"");
    expect_refusal(parse(GRAPH("", "{name: all/2, path: a, capacity: 1}")), 0, "rename one");

    char ladder[6000] = "";
    for (int i = 0; i < 100; i++)
        snprintf(ladder + strlen(ladder), sizeof ladder - strlen(ladder),
                 " %d: {duration: 1, next: [%d, %d]}\n", i, i + 1, i + 2);
    expect_refusal(parse("server: {channels: 200}\nstart: 0\nclients: [{name: c, capacity: 2}]\n"
                         "portions:\n%s 100: {duration: 1}\n 101: {duration: 1}",
                         ladder),
                   0, "the graph has 9.27e+20 paths");
}

#define FILM "portions: {film: {duration: 1h}}\nclients: [{name: c, path: film, "

static void a_bandwidth_is_divided_well(void **state)
{
    (void)state;
    static const char *const networks[] = {"ideal", "{join_latency: 2m}"};
    bc_summary chosen[2];
    for (int i = 0; i < 2; i++) {
        chosen[i] = plan(
            parse("server: {bandwidth: 2}\nnetwork: %s\n" FILM "bandwidth: 2}]", networks[i]), 0);
        assert_at_most(chosen[i].channels * chosen[i].channel_rate, 2 + 1e-9);
        assert_false(chosen[i].optimal);
        for (int lanes = 1; lanes <= 8; lanes *= 2) {
            bc_summary fixed =
                plan(parse("server: {channels: %d, channel_rate: 2/%d}\nnetwork: %s\n" FILM
                           "capacity: %d}]",
                           lanes, lanes, networks[i], lanes),
                     0);
            assert_at_most(chosen[i].weighted_delay_s, 1.03 * fixed.weighted_delay_s);
            assert_at_most(chosen[i].lower_bound_s, fixed.weighted_delay_s);
        }
    }
    assert_near(chosen[0].lower_bound_s, 3600 / (exp(2) - 1), 1e-2);
    require(chosen[1].channels < chosen[0].channels);
}

static void a_small_bandwidth_still_gives_each_portion_a_channel(void **state)
{
    (void)state;
    bc_summary summary = plan(parse("server: {bandwidth: 0.5}\nnetwork: ideal\nportions: {a: &p "
                                    "{duration: 9}, b: *p, c: *p}\n"
                                    "clients: [{name: c, path: [a, b, c], bandwidth: 4}]"),
                              0);
    require(summary.channels >= 3);
    assert_at_most(summary.channels * summary.channel_rate, 0.5 + 1e-9);
}

static bc_title *fork_of(uint32_t channels, uint64_t seed)
{
    bc_random random = {seed};
    uint32_t root_s = 30 + bc_random_below(&random, 600),
             end_s = 30 + bc_random_below(&random, 600);
    return parse(
        "server: {channels: %u}\nnetwork: %s\nstart: r\nclients: [{name: c, capacity: 2}]\n"
        "portions: {r: {duration: %u, next: [a, b]}, a: {duration: %u}, b: {duration: 99}}",
        channels, seed % 2 ? "ideal" : "lan", root_s, end_s);
}

static void a_target_gets_the_fewest_channels(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        double target_s = 25 / pow(2, (double)seed);
        bc_summary fewest = plan(fork_of(1, seed), target_s);
        assert_at_most(fewest.weighted_delay_s, target_s);
        require(plan(fork_of(fewest.channels - 1, seed), 0).weighted_delay_s > target_s);
    }
    assert_int_equal(plan(fork_of(50, 1), 1e6).channels, 3);
}

static void what_cannot_be_served_is_explained(void **state)
{
    (void)state;
    expect_refusal(fork_of(2, 0), 0, "show.yaml:1: there are fewer channels (2) than portions (3)");
    expect_refusal(fork_of(9, 0), 0.05, "joining, jitter and decoding alone take 65 ms");
    expect_refusal(
        parse("server: {channels: 1, channel_rate: 0.5}\nnetwork: ideal\n" FILM "capacity: 1}]"),
        60, "a delay of 60 s is out of reach");
    expect_refusal(parse("server: {channels: 4}\nnetwork: {loss: 99.99%%}\n" FILM "capacity: 2}]"),
                   0, "show.yaml:2: this network cannot be served");
    expect_refusal(
        parse("server: {bandwidth: 4}\nnetwork: {loss: 99.99%%}\n" FILM "bandwidth: 2}]"), 0,
        "this network cannot be served");
    expect_refusal(parse("server: {channels: 4}\nbitrate: 90G\n" FILM "capacity: 2}]"), 0,
                   "the title is larger than the limit");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_graph_becomes_weighted_paths),
        cmocka_unit_test(a_graph_that_cannot_be_listed_says_what_to_do),
        cmocka_unit_test(a_bandwidth_is_divided_well),
        cmocka_unit_test(a_small_bandwidth_still_gives_each_portion_a_channel),
        cmocka_unit_test(a_target_gets_the_fewest_channels),
        cmocka_unit_test(what_cannot_be_served_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
