/* Plans that look ahead, watched in virtual time. BC_SEEDS in the environment makes a longer run.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/core/viewing/viewing.h"
#include "support/array.h"
#include "tests/sim/fixture.h"

static char yaml[4096];

static double draw(bc_random *random, double least, double most)
{
    return least + (most - least) * bc_random_unit(random);
}

/* Every portion is reached. Links go anywhere, so there are loops, and some of one portion. */
static void write_portion(FILE *out, bc_random *random, uint32_t index, uint32_t count)
{
    double duration_s = 2 + pow(draw(random, 0, 5), 2);
    fprintf(out, "  p%u: {duration: %.2f", index, duration_s);
    uint32_t links = 0;
    for (uint32_t to = 0; to < count; to++)
        if (to == index + 1 || bc_random_below(random, count) < (index + 1 < count ? 2 : 1))
            fprintf(out, "%sp%u", links++ ? ", " : ", next: [", to);
    fputs(links ? "]" : "", out);
    if (links > 1)
        fprintf(out, ", choose_by: %.2f, wait: %s", fmax(0, draw(random, -0.3, 0.6)) * duration_s,
                bc_random_below(random, 3) ? "false" : "true");
    fputs("}\n", out);
}

static void draw_title(uint64_t seed)
{
    static const char *const networks[] = {"loss: 0.1%", "loss: 3%", "loss: 1%, burst: 200ms",
                                           "leave_latency: 600ms",
                                           "leave_latency: 0, join_latency: 0"};
    bc_random random = {seed};
    FILE *out = fmemopen(yaml, sizeof yaml, "w");
    require(out);
    uint32_t count = 2 + bc_random_below(&random, 5);
    fprintf(out,
            FIXTURE_LOOK_AHEAD
            "server: {bandwidth: %u, on_demand: %s}\nbitrate: 60k\n"
            "network: {%s, mtu: 500, confidence: 99.9999%%}\n"
            "choice: at-branch\nstart: p0\nclients: [{name: v, bandwidth: %.1f}]\n"
            "portions:\n",
            4 + 3 * count, seed % 3 == 2 ? "true" : "false", networks[seed % BC_COUNT(networks)],
            draw(&random, 3.5, 8));
    for (uint32_t i = 0; i < count; i++)
        write_portion(out, &random, i, count);
    fclose(out);
}

typedef struct whims {
    bc_random random;
    bool seeks;
    int64_t next_ns;
    unsigned late_answers;
} whims;

static void answer(whims *self, bc_viewing *viewing, const bc_choice *choice)
{
    bc_option option;
    assert_ok(bc_viewing_option(
        viewing, bc_random_below(&self->random, (uint32_t)choice->option_count), &option));
    bool rules_out = bc_random_below(&self->random, 4) == 0;
    self->late_answers += choice->is_holding && option.open && !rules_out;
    if (option.open)
        assert_ok((rules_out ? bc_viewing_rule_out : bc_viewing_choose)(viewing, choice->number,
                                                                        option.portion, NULL));
}

/* Answers at any time or never, pauses, and perhaps seeks or chooses again. */
static int64_t act(void *context, bc_viewing *viewing, int64_t now_ns)
{
    whims *self = context;
    if (now_ns < self->next_ns)
        return self->next_ns;
    self->next_ns = now_ns + bc_ns(draw(&self->random, 0.1, 6));
    uint32_t action = bc_random_below(&self->random, 16);
    bc_choice choice;
    bc_viewing_pause(viewing, action == 0);
    if (action == 1 && self->seeks)
        bc_viewing_seek(viewing, draw(&self->random, 0, 80), NULL);
    else if (action == 2 && self->seeks)
        bc_viewing_choose_again(viewing, 0, NULL);
    else if (bc_viewing_choice(viewing, &choice) == BC_OK && (action < 7 || choice.is_holding))
        answer(self, viewing, &choice);
    return now_ns;
}

static void no_walk_stalls_or_takes_more_than_was_planned(void **state)
{
    (void)state;
    const char *asked = getenv("BC_SEEDS");
    unsigned late_answers = 0, seeks = 0;
    for (uint64_t seed = 0; seed < (asked ? strtoull(asked, NULL, 10) : 8); seed++) {
        draw_title(seed);
        bc_plan *plan = fixture_plan(yaml);
        for (uint64_t index = 0; index < 6; index++) {
            bc_sim_scenario scenario = bc_sim_scenario_make(plan);
            bc_sim_conditions_worsen(&scenario.conditions);
            scenario.play_limit_s = 120;
            whims viewer = {{seed * 100 + index}, .seeks = index >= 4};
            if (index >= 2)
                scenario.script = (bc_sim_script){&viewer, act};
            bc_sim_outcome outcome = fixture_view(&scenario, index);
            if (bc_sim_stalled(&outcome) ||
                (!viewer.seeks && outcome.stats.max_spool_bytes > outcome.buffer_bytes))
                print_message("seed %d, viewing %d of\n%s", (int)seed, (int)index, yaml);
            assert_false(bc_sim_stalled(&outcome));
            assert_true(viewer.seeks || outcome.stats.max_spool_bytes <= outcome.buffer_bytes);
            late_answers += viewer.late_answers;
            seeks += (unsigned)outcome.stats.seeks;
        }
        bc_plan_destroy(plan);
    }
    require(late_answers > 3 && seeks > 10);
}

/* ---- Where it meets other features ---------------------------------------------------------- */

static bc_package *maze;

static int pack(void **state)
{
    (void)state;
    maze =
        fixture_package(FIXTURE_LOOK_AHEAD
                        "server: {bandwidth: 12}\nbitrate: 200k\nnetwork: {loss: 1%}\n"
                        "choice: at-branch\nstart: hall\nstate: {rounds: 0}\nportions:\n"
                        "  hall: {duration: 20, add: {rounds: 1}, next: [cellar, garden, exit],\n"
                        "         if: {exit: rounds > 9}, choose_by: 3s}\n"
                        "  cellar: {duration: 12, next: [hall, garden, cellar], choose_by: 2s}\n"
                        "  garden: {duration: 15, next: [hall]}\n  exit: {duration: 10}\n"
                        "clients: [{name: viewer, bandwidth: 4}]\n");
    return 0;
}

static int unpack(void **state)
{
    (void)state;
    bc_package_close(maze);
    return 0;
}

static bc_sim_scenario watch_maze(void)
{
    bc_sim_scenario scenario = bc_sim_scenario_make(maze->plan);
    scenario.package = maze;
    scenario.play_limit_s = 100;
    return scenario;
}

static void a_closed_option_is_not_fetched_ahead(void **state)
{
    (void)state;
    bc_sim_scenario scenario = watch_maze();
    scenario.play_limit_s = 16;
    fixture_log record = {0};
    scenario.script = fixture_record(&record);
    fixture_view(&scenario, 0);
    bool has_joined[4] = {false};
    for (size_t i = 0; i < record.membership_count; i++) {
        const bc_segment *segment = &maze->plan->segments[record.memberships[i].object - 1];
        /* The exit can also be reached through the cellar and the hall again. */
        has_joined[segment->portion] |= segment->cost.ready_s - segment->start_s < 32;
    }
    assert_true(has_joined[1] && has_joined[2] && !has_joined[3]);
}

static void a_forged_block_and_heavy_loss_cost_time_but_no_byte(void **state)
{
    (void)state;
    bc_sim_scenario scenario = watch_maze();
    scenario.conditions.forge = 0.002;
    assert_true(fixture_run(&scenario, 2).sums.failed_blocks > 0);
    scenario.conditions.forge = 0;
    scenario.conditions.loss = 0.4;
    fixture_totals totals = fixture_run(&scenario, 2);
    assert_int_equal(totals.stalled, 2);
    assert_int_equal(totals.gave_up, 0);
}

static void an_origin_is_used_only_for_what_would_be_late(void **state)
{
    (void)state;
    bc_sim_scenario scenario = watch_maze();
    scenario.settings.origin = "http://origin/";
    assert_int_equal(fixture_view(&scenario, 0).origin_bytes, 0);

    scenario.settings.instant = true;
    bc_sim_outcome instant = fixture_view(&scenario, 1);
    assert_false(bc_sim_stalled(&instant));
    assert_at_most(instant.stats.started_after_s, 0.1);
    assert_in_range(instant.origin_bytes, 1, instant.stats.multicast_bytes / 20);

    scenario.settings.seek_s = 27;
    scenario.conditions.loss = 0.15;
    assert_int_equal(fixture_run(&scenario, 2).stalled, 0);
}

static void any_path_keeps_its_promise_at_any_capacity(void **state)
{
    (void)state;
    static const char *const paths[][3] = {{"hall", "garden", "hall"},
                                           {"hall", "cellar", "cellar"}};
    for (uint32_t i = 0; i < 4; i++) {
        bc_sim_scenario scenario = watch_maze();
        bc_sim_conditions_worsen(&scenario.conditions);
        scenario.settings.path = paths[i % 2];
        scenario.settings.path_length = 3;
        scenario.settings.choose = false;
        scenario.settings.capacity = i < 2 ? 4 : 1;
        bc_sim_outcome outcome = fixture_view(&scenario, i);
        assert_false(bc_sim_stalled(&outcome));
        assert_int_equal(outcome.promised_delay_s > maze->plan->lookahead.delay_s, i >= 2);
        assert_in_range(outcome.stats.max_spool_bytes, 1, outcome.buffer_bytes);
    }
}

static void a_path_off_the_links_gets_a_promise_of_its_own(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(
        FIXTURE_LOOK_AHEAD "server: {bandwidth: 7}\nbitrate: 200k\nchoice: at-branch\nstart: a\n"
                           "portions: {a: {duration: 20, next: [b, c]}, b: {duration: 20}, "
                           "c: {duration: 20}}\nclients: [{name: v, bandwidth: 3}]\n");
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    bc_sim_conditions_worsen(&scenario.conditions);
    scenario.settings.path = (const char *const[]){"c", "b", "a"};
    scenario.settings.path_length = 3;
    scenario.settings.choose = false;
    scenario.settings.capacity = 4;
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_false(bc_sim_stalled(&outcome));
    assert_true(outcome.promised_delay_s > 2 * plan->lookahead.delay_s);
    bc_plan_destroy(plan);
}

static void a_path_that_comes_back_is_told_of_the_spool_that_it_needs(void **state)
{
    (void)state;
    bc_plan *plan =
        fixture_plan(FIXTURE_LOOK_AHEAD
                     "server: {bandwidth: 25}\nbitrate: 200k\nchoice: at-branch\nstart: a\n"
                     "portions: {a: {duration: 50, next: [b, c]}, b: {duration: 20, next: a}, "
                     "c: {duration: 5}}\nclients: [{name: v, bandwidth: 4, disk: 1MB}]\n");
    bc_sim_scenario scenario = bc_sim_scenario_make(plan);
    scenario.settings.path = (const char *const[]){"a", "b", "a", "c"};
    scenario.settings.path_length = 4;
    scenario.settings.choose = false;
    scenario.settings.capacity = 4;
    bc_sim_outcome outcome = fixture_view(&scenario, 0);
    assert_in_range(outcome.stats.max_spool_bytes, plan->lookahead.buffer_bytes,
                    outcome.buffer_bytes);
    bc_plan_destroy(plan);
}

typedef struct course {
    double last_stall_s;
} course;

static void note_stall(void *context, int64_t now_ns, const bc_event *event)
{
    if (event->type == BC_EVENT_STALL)
        ((course *)context)->last_stall_s = bc_seconds(now_ns);
}

static void on_a_link_that_narrows_it_sheds_lanes_and_then_returns_to_the_plan(void **state)
{
    (void)state;
    bc_sim_scenario scenario = watch_maze();
    scenario.package = NULL;
    scenario.play_limit_s = 400;
    scenario.conditions.link_factor = 1.3;
    scenario.conditions.link_changes[0] = (bc_sim_link_change){30, 0.3};
    scenario.conditions.link_changes[1] = (bc_sim_link_change){120, 1};
    scenario.conditions.link_change_count = 2;
    for (uint64_t index = 0; index < 3; index++) {
        course seen = {0};
        scenario.script = (bc_sim_script){&seen, .on_event = note_stall};
        bc_sim_outcome outcome = fixture_view(&scenario, index);
        assert_int_equal(outcome.failure, BC_OK);
        assert_true(outcome.stats.waits > 0);
        assert_at_most(seen.last_stall_s, 200);
        assert_at_most((double)outcome.link_drops, 0.03 * (double)outcome.deliveries);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_walk_stalls_or_takes_more_than_was_planned),
        cmocka_unit_test(a_closed_option_is_not_fetched_ahead),
        cmocka_unit_test(a_forged_block_and_heavy_loss_cost_time_but_no_byte),
        cmocka_unit_test(an_origin_is_used_only_for_what_would_be_late),
        cmocka_unit_test(any_path_keeps_its_promise_at_any_capacity),
        cmocka_unit_test(a_path_off_the_links_gets_a_promise_of_its_own),
        cmocka_unit_test(a_path_that_comes_back_is_told_of_the_spool_that_it_needs),
        cmocka_unit_test(on_a_link_that_narrows_it_sheds_lanes_and_then_returns_to_the_plan),
    };
    return cmocka_run_group_tests(tests, pack, unpack);
}
