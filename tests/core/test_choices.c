/* Choosing while watching: deferred, and at the branch. */
#include <math.h>

#include "support/array.h"
#include "tests/core/rig.h"
#include "tests/harness/check.h"

static const sketch maze = {
    .choice = BC_CHOICE_AT_BRANCH,
    .portions = {{"hall", {1, 1, 1, 1, 1, 1, 1, 1}, {"hall", "cellar", "exit"}, 2.5},
                 {"cellar", {2, 1}, {"hall"}},
                 {"exit", {1, 1}}},
    .clients = {{"walker", {NULL}, 2}},
};

static const sketch tree = {
    .choice = BC_CHOICE_DEFERRED,
    .portions = {{"root", {1, 2, 4, 8}}, {"left", {3}}, {"right", {9}}, {"tail", {2}}},
    .clients = {{"a", {"root", "left"}, 2, 1},
                {"b", {"root", "left", "tail"}, 2, 2},
                {"c", {"root", "right"}, 2, 2}},
};

static rig *open_rig(const sketch *title, uint64_t seed)
{
    rig *bench = rig_create(title, seed);
    bench->settings.choose = true;
    assert_ok(rig_open(bench, NULL));
    return bench;
}

static bc_option option_at(const rig *bench, size_t index)
{
    bc_option option;
    assert_ok(bc_core_option(bench->core, index, &option));
    return option;
}

static void takes_the_heaviest_option_at_the_deadline(void **state)
{
    (void)state;
    rig *bench = open_rig(&maze, 1);
    rig_run_to(bench, 5.49);
    bc_choice choice;
    assert_ok(bc_core_choice(bench->core, &choice));
    assert_int_equal(choice.option_count, 3);
    assert_near(choice.remaining_s, 0.01, 1e-5);
    require(option_at(bench, 2).is_default && !option_at(bench, 0).is_default);

    rig_run(bench, 0.02);
    assert_string_equal(bench->latest[BC_EVENT_CHOSEN].portion, "exit");
    bc_error error;
    assert_int_equal(bc_core_choose(bench->core, 1, "cellar", &error), BC_ERR_STATE);
    assert_contains(error.message, "too late");
    rig_finish(bench);
    rig_require_path(bench, "hall exit");
    rig_destroy(bench);
}

static void refuses_a_wrong_answer_and_plays_on(void **state)
{
    (void)state;
    rig *bench = open_rig(&maze, 2);
    rig_run_to(bench, 1);
    bc_error error;
    assert_int_equal(bc_core_choose(bench->core, 0, "celar", &error), BC_ERR_INPUT);
    assert_contains(error.message, "did you mean \"cellar\"");
    assert_int_equal(bc_core_choose(bench->core, 0, NULL, NULL), BC_ERR_INPUT);
    assert_int_equal(bc_core_choose(bench->core, 2, "exit", NULL), BC_ERR_STATE);

    assert_ok(bc_core_rule_out(bench->core, 1, "exit", NULL));
    require(option_at(bench, 1).is_default && !option_at(bench, 2).open);
    assert_int_equal(bc_core_choose(bench->core, 1, "exit", NULL), BC_ERR_STATE);
    assert_ok(bc_core_rule_out(bench->core, 1, "hall", NULL));
    rig_finish(bench);
    rig_require_path(bench, "hall cellar hall exit");
    rig_destroy(bench);
}

static void a_pause_holds_the_choice_open(void **state)
{
    (void)state;
    rig *bench = open_rig(&maze, 3);
    rig_run_to(bench, 5.4);
    bc_core_pause(bench->core, true);
    rig_run(bench, 100);
    assert_ok(bc_core_choose(bench->core, 1, "hall", NULL));
    bc_core_pause(bench->core, false);
    rig_finish(bench);
    rig_require_path(bench, "hall hall exit");
    assert_at_most(rig_stats(bench).measured_delay_s, 5);
    rig_destroy(bench);
}

static void an_endless_walk_keeps_a_bounded_spool_and_history(void **state)
{
    (void)state;
    const sketch loop = {
        .choice = BC_CHOICE_AT_BRANCH,
        .mtu = 256,
        .portions = {{"a", {0.005}, {"b"}}, {"b", {0.005}, {"c"}}, {"c", {0.005}, {"a"}}},
        .clients = {{"walker", {NULL}, 2}},
    };
    rig *bench = open_rig(&loop, 4);
    rig_run_to(bench, 340);
    const char *portion;
    assert_ok(bc_core_path(bench->core, 32767, &portion));
    assert_int_equal(bc_core_path(bench->core, 65536, &portion), BC_END);
    assert_at_most(340 * SKETCH_BITRATE_BPS / 8, (double)bench->read_bytes + 200);
    assert_at_most((double)rig_stats(bench).max_spool_bytes, 3 * 256);
    rig_destroy(bench);
}

static void a_deferred_choice_defaults_to_the_heaviest_branch(void **state)
{
    (void)state;
    rig *bench = open_rig(&tree, 5);
    assert_string_equal(option_at(bench, 0).portion, "left");
    assert_near(option_at(bench, 0).weight, 3, 0);
    rig_finish(bench);
    rig_require_path(bench, "root left tail");
    assert_int_equal(rig_stats(bench).stalls, 0);
    rig_destroy(bench);
}

/* The other lane is free long before, so only the option's own download limits the wait. */
static void a_deferred_option_stays_open_until_its_download_must_start(void **state)
{
    (void)state;
    rig *bench = open_rig(&tree, 6);
    const bc_plan *plan = bench->plan;
    double latest_s = 15 - plan->segments[5].cost.ready_s - plan->timing.network.leave_s;
    assert_near(option_at(bench, 1).closes_at_s, latest_s, 1e-6);
    rig_run_to(bench, latest_s - 1e-5);
    assert_ok(bc_core_choose(bench->core, 1, "right", NULL));
    rig_finish(bench);
    rig_require_path(bench, "root right");
    assert_int_equal(rig_stats(bench).stalls, 0);
    rig_destroy(bench);
}

static void a_deferred_path_may_end_where_another_goes_on(void **state)
{
    (void)state;
    rig *bench = open_rig(&tree, 7);
    assert_ok(bc_core_choose(bench->core, 0, "left", NULL));
    rig_run_to(bench, 17.9);
    assert_null(option_at(bench, 0).portion);
    assert_ok(bc_core_choose(bench->core, 2, NULL, NULL));
    rig_finish(bench);
    rig_require_path(bench, "root left");
    rig_destroy(bench);
}

static sketch random_paths(bc_random *random)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "f"};
    sketch title = {.choice = BC_CHOICE_DEFERRED};
    for (size_t p = 0; p < BC_COUNT(names); p++) {
        title.portions[p].name = names[p];
        for (uint32_t i = 0, count = 1 + bc_random_below(random, 3); i < count; i++)
            title.portions[p].segments_s[i] = (0.2 + bc_random_unit(random)) * (p ? 1.5 : 1 + i);
    }
    uint32_t capacity = 1 + bc_random_below(random, 3);
    for (size_t c = 0; c < BC_COUNT(names); c++) {
        title.clients[c] = (sketch_client){names[c], {"a"}, capacity, bc_random_unit(random)};
        for (uint32_t i = 1, count = 1 + bc_random_below(random, 5); i < count; i++)
            title.clients[c].path[i] = names[bc_random_below(random, i == 1 ? 3 : 6)];
    }
    return title;
}

/* Picks an open option, and chooses or rules it out: at once, or as it closes. */
static void answer_at_random(rig *bench, const bc_choice *choice, bc_random *random)
{
    bc_option option;
    do
        option = option_at(bench, bc_random_below(random, (uint32_t)choice->option_count));
    while (!option.open);
    if (bc_random_below(random, 4) > 0 && option.remaining_s > 1e-4)
        rig_run_to(bench, option.closes_at_s - 1e-5);
    if (bc_random_below(random, 4) > 0)
        assert_ok(bc_core_choose(bench->core, choice->number, option.portion, NULL));
    else
        assert_ok(bc_core_rule_out(bench->core, choice->number, option.portion, NULL));
}

static void no_open_deferred_option_ever_stalls(void **state)
{
    (void)state;
    unsigned late_answers = 0;
    for (uint64_t seed = 0; seed < 150; seed++) {
        bc_random random = {seed};
        sketch title = random_paths(&random);
        rig *bench = open_rig(&title, seed);
        for (bc_choice choice; bc_core_choice(bench->core, &choice) == BC_OK;) {
            answer_at_random(bench, &choice, &random);
            late_answers += rig_stats(bench).position_s > 0;
        }
        rig_finish(bench);
        assert_int_equal(bench->read_status, BC_END);
        assert_int_equal(rig_stats(bench).stalls, 0);
        assert_int_equal(rig_stats(bench).spool_bytes, 0);
        assert_at_most((double)rig_stats(bench).max_spool_bytes,
                       (double)rig_promise(bench).buffer_bytes);
        assert_at_most(rig_stats(bench).max_joined, title.clients->capacity);

        bc_download download;
        for (size_t i = 0; bc_core_download(bench->core, i, &download) == BC_OK; i++)
            if (!isnan(download.offset_s))
                assert_at_most(download.planned_ready_s, download.deadline_s + 1e-5);
        rig_destroy(bench);
    }
    assert_at_most(50, late_answers);
}

static void an_option_that_is_due_at_once_closes_with_the_first_join(void **state)
{
    (void)state;
    const sketch tight = {
        .choice = BC_CHOICE_DEFERRED,
        .portions = {{"root", {1}}, {"left", {4}}, {"right", {4}}},
        .clients = {{"a", {"root", "left"}, 2, 2}, {"b", {"root", "right"}, 2, 1}},
    };
    rig *bench = open_rig(&tight, 8);
    require(option_at(bench, 1).open);
    rig_run(bench, 0);
    assert_int_equal(rig_stats(bench).joined, 2);
    assert_int_equal(bc_core_choose(bench->core, 1, "right", NULL), BC_ERR_STATE);
    rig_destroy(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(takes_the_heaviest_option_at_the_deadline),
        cmocka_unit_test(refuses_a_wrong_answer_and_plays_on),
        cmocka_unit_test(a_pause_holds_the_choice_open),
        cmocka_unit_test(an_endless_walk_keeps_a_bounded_spool_and_history),
        cmocka_unit_test(a_deferred_choice_defaults_to_the_heaviest_branch),
        cmocka_unit_test(a_deferred_option_stays_open_until_its_download_must_start),
        cmocka_unit_test(a_deferred_path_may_end_where_another_goes_on),
        cmocka_unit_test(no_open_deferred_option_ever_stalls),
        cmocka_unit_test(an_option_that_is_due_at_once_closes_with_the_first_join),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
