/*
 * Random stories are planned, packed and watched in virtual time, with seeks, resumes and second
 * thoughts, beside the interpreter of model.h. BC_SEEDS in the environment makes a longer run.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/clients.h"
#include "libplanner/story/overlap.h"
#include "proto/schedule/policy.h"
#include "support/array.h"
#include "tests/sharing/shared_title.h"
#include "tests/story/model.h"

#define NETWORK "bitrate: 12k\nnetwork: {loss: 2%, mtu: 400}\n"
#define SERVER  "server: {channels: 14, channel_rate: 3}\n"

static model story;
static struct {
    unsigned choices, closed_options, second_thoughts, dead_ends, paths;
} seen;

static uint64_t seed_count(uint64_t usual)
{
    const char *text = getenv("BC_SEEDS");
    return text ? strtoull(text, NULL, 10) : usual;
}

static int number_of(const char *name)
{
    return name[1] - '0';
}

static bool contains(const int *items, int count, int wanted)
{
    for (int i = 0; i < count; i++)
        if (items[i] == wanted)
            return true;
    return false;
}

/* Returns NULL, having checked that the walk in the message is a dead end, if it is refused. */
static bc_title *read_story(void)
{
    bc_title *title;
    bc_error error;
    if (bc_title_parse(story.yaml, strlen(story.yaml), "story.yaml", &title, &error) == BC_OK)
        return title;
    assert_contains(error.message, "is open after the walk p0");
    seen.dead_ends++;
    if (strstr(error.message, " more)"))
        return NULL;
    model_state state = story.first;
    int offered[MODEL_OPTIONS] = {0}, count = 1;
    for (const char *at = strstr(error.message, "walk p") + 5;; at += 5) {
        require(contains(offered, count, number_of(at)));
        model_enter(&story, number_of(at), &state);
        count = model_offer(&story, number_of(at), &state, offered);
        if (strncmp(at + 2, " > p", 4) != 0)
            break;
    }
    assert_int_equal(count, 0);
    return NULL;
}

/* ---- The planner ---------------------------------------------------------------------------- */

/* Goes through every walk of a few portions, in the order of the options. */
static void check_ways(const bc_title *title, const bc_client_list *clients, uint32_t *listed,
                       uint32_t *path, uint32_t length, model_state state)
{
    int here = (int)path[length - 1], offered[MODEL_OPTIONS];
    model_enter(&story, here, &state);
    int count = model_offer(&story, here, &state, offered);
    require(count > 0 || story.portions[here].option_count == 0);
    if (count == 0 && clients) {
        require(*listed < clients->count && clients->items[*listed].path_length == length);
        assert_memory_equal(clients->items[(*listed)++].path, path, length * sizeof *path);
    }
    const bc_rules *rules = &title->story->rules[here];
    uint32_t links[MODEL_OPTIONS] = {0};
    for (int i = 0; i < count; i++) {
        while (rules->options[links[i]].portion != (uint32_t)offered[i])
            links[i]++;
        require(links[i] < title->portions[here].successor_count);
        for (int j = 0; j <= i; j++) {
            int64_t steps = 100000;
            require(bc_rules_are_rivals(rules, links[i], links[j]));
            require(bc_conditions_overlap(title->story, &rules->options[links[i]].condition,
                                          &rules->options[links[j]].condition, &steps));
        }
        path[length] = (uint32_t)offered[i];
        if (length < MODEL_PORTIONS)
            check_ways(title, clients, listed, path, length + 1, state);
    }
}

static void the_planner_lists_the_ways_and_finds_the_dead_ends(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < seed_count(300); seed++) {
        bool may_loop = seed % 30 == 0;
        model_draw(&story, &(bc_random){seed}, may_loop, SERVER);
        bc_title *title = read_story();
        if (!title)
            continue;
        bc_client_list clients = {0};
        if (!may_loop)
            assert_ok(bc_client_list_init(&clients, title, NULL));
        uint32_t listed = 0, path[MODEL_PORTIONS + 1] = {0};
        check_ways(title, may_loop ? NULL : &clients, &listed, path, 1, story.first);
        assert_int_equal(listed, clients.count);
        seen.paths += listed;
        bc_client_list_clear(&clients);
        bc_title_destroy(title);
    }
    require(seen.dead_ends > 0 && seen.paths > 300);
}

/* Its heads fit only because they are never wanted together. */
static void the_verifier_holds_a_policy_to_its_rivals(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(
        "server: {channels: 8}\nnetwork: ideal\nchoice: at-branch\nstart: a\nstate: {n: 0}\n"
        "portions:\n  a: {duration: 20, add: {n: 1}, next: [b, c, d, e],\n"
        "      if: {b: n == 1, c: n == 2, d: n > 2}}\n"
        "  b: {duration: 15, next: a}\n  c: {duration: 15, next: a}\n"
        "  d: {duration: 15, next: a}\n  e: {duration: 15}\n"
        "clients: [{name: viewer, capacity: 2}]\n");
    assert_ok(bc_policy_verify(plan, plan->policies, NULL));
    for (uint32_t a = 0; a < 3; a++)
        bc_rules_add_rivals(&plan->story->rules[0], a, (a + 1) % 3);
    assert_int_equal(bc_policy_verify(plan, plan->policies, NULL), BC_ERR_INFEASIBLE);
    bc_plan_destroy(plan);
}

/* ---- The receiver --------------------------------------------------------------------------- */

static void check_variables(const viewer *self, const model_state *state)
{
    bc_variable variable;
    for (size_t i = 0; i < MODEL_VARIABLES; i++) {
        assert_ok(bc_viewing_variable(self->viewing, i, &variable));
        assert_int_equal(number_of(variable.name), i);
        assert_int_equal(variable.is_flag, i < MODEL_FLAGS);
        assert_int_equal(variable.value, state->values[i]);
    }
    assert_int_equal(bc_viewing_variable(self->viewing, MODEL_VARIABLES, &variable), BC_END);
}

static void check_choice(const viewer *self, int last, const int *offered, int count)
{
    bc_choice choice;
    if (bc_viewing_choice(self->viewing, &choice) != BC_OK)
        return;
    bool is_at_branch = bc_viewing_plan(self->viewing)->choice == BC_CHOICE_AT_BRANCH;
    require(count > 1 && number_of(choice.after) == last);
    require(!is_at_branch || choice.option_count == (size_t)count);
    bc_option option;
    for (size_t i = 0; bc_viewing_option(self->viewing, i, &option) == BC_OK; i++) {
        require(option.portion && contains(offered, count, number_of(option.portion)));
        if (is_at_branch && option.is_default)
            assert_int_equal(number_of(option.portion),
                             model_default(&story, last, offered, count));
    }
    for (int to = 0; to < MODEL_PORTIONS; to++)
        if (!contains(offered, count, to))
            require(bc_viewing_choose(self->viewing, 0, (const char[]){'p', (char)('0' + to), 0},
                                      NULL) == BC_ERR_INPUT);
    seen.choices++;
    seen.closed_options += count < story.portions[last].option_count;
}

static void check_ahead(const viewer *self, int last, model_state state)
{
    double ahead_s, expected_s = 0;
    bc_status status = bc_viewing_ahead(self->viewing, &ahead_s);
    int offered[MODEL_OPTIONS], count;
    while ((count = model_offer(&story, last, &state, offered)) == 1) {
        if (expected_s > 1000)
            return;
        model_enter(&story, last = offered[0], &state);
        expected_s += 2 + last % 3;
    }
    assert_int_equal(status, count == 0 ? BC_END : BC_OK);
    assert_near(ahead_s, expected_s, 1e-6);
}

static void check_viewing(const viewer *self)
{
    bc_stats stats = shared_stats(self);
    require(stats.phase != BC_PHASE_FAILED && stats.stalls == 0);
    model_state state = story.first;
    int offered[MODEL_OPTIONS] = {0}, count = 1, last = 0;
    double start_s = 0;
    const char *name;
    for (size_t step = 0; bc_viewing_path(self->viewing, step, &name) == BC_OK; step++) {
        last = number_of(name);
        require(contains(offered, count, last));
        model_enter(&story, last, &state);
        count = model_offer(&story, last, &state, offered);
        double end_s = start_s + 2 + last % 3;
        if (fmax(0, stats.position_s) >= start_s && stats.position_s < end_s)
            check_variables(self, &state);
        start_s = end_s;
    }
    assert_int_equal(stats.is_path_final, count == 0);
    check_choice(self, last, offered, count);
    check_ahead(self, last, state);

    bc_lane_state lane;
    for (size_t i = 0; bc_viewing_plan(self->viewing)->policy_count > 0 &&
                       bc_viewing_lane(self->viewing, i, &lane) == BC_OK;
         i++)
        require(!lane.portion || state.visited[number_of(lane.portion)] ||
                contains(offered, count, number_of(lane.portion)));
}

static void act(shared_title *title, viewer *self)
{
    bc_random *random = &title->random;
    uint32_t action = bc_random_below(random, 8);
    bc_choice choice;
    bc_option option;
    if (action == 0) {
        bc_viewing_seek(self->viewing, 30 * bc_random_unit(random), NULL);
    } else if (action == 1) {
        char text[2048];
        size_t length;
        assert_ok(bc_viewing_save(self->viewing, INFINITY, text, sizeof text, &length, NULL));
        bc_settings settings = shared_settings();
        settings.resume = text;
        settings.seek_stops_at_choice = bc_random_below(random, 2);
        assert_ok(shared_add(title, self, &settings));
        require(bc_viewing_choice(self->viewing, &choice) != BC_OK || choice.number == 1);
    } else if (action <= 3) {
        seen.second_thoughts +=
            bc_viewing_choose_again(self->viewing, bc_random_below(random, 3), NULL) == BC_OK;
    } else if (bc_viewing_choice(self->viewing, &choice) == BC_OK) {
        assert_ok(bc_viewing_option(
            self->viewing, bc_random_below(random, (uint32_t)choice.option_count), &option));
        if (option.open)
            assert_ok(bc_viewing_choose(self->viewing, choice.number, option.portion, NULL));
    }
    shared_follow_up(title, self);
}

static void viewings_agree_with_the_interpreter(void **state)
{
    (void)state;
    static const bc_key key = {{7}};
    for (uint64_t seed = 0; seed < seed_count(16); seed++) {
        bool is_deferred = seed % 4 == 3;
        model_draw(&story, &(bc_random){seed}, !is_deferred,
                   is_deferred     ? NETWORK SERVER "choice: deferred\n"
                   : seed % 4 == 1 ? FIXTURE_LOOK_AHEAD NETWORK
                       "server: {bandwidth: 30}\nchoice: at-branch\n"
                                   : NETWORK SERVER "choice: at-branch\n");
        bc_title *read = read_story();
        if (!read)
            continue;
        bc_title_destroy(read);
        const bc_key *own_key = seed % 5 == 0 ? &key : NULL;
        bc_package *package = fixture_encrypted_package(story.yaml, own_key);
        shared_title *title = shared_open(package, own_key, seed % 3 == 0, seed);
        bc_settings settings = shared_settings();
        assert_ok(shared_add(title, title->viewers, &settings));
        for (int step = 0; step < 60; step++) {
            act(title, title->viewers);
            check_viewing(title->viewers);
            shared_run(title, 1.5 * bc_random_unit(&title->random));
            check_viewing(title->viewers);
        }
        shared_close(title);
        bc_package_close(package);
    }
    require(seen.choices > 100 && seen.closed_options > 20 && seen.second_thoughts > 20);
}

static void an_endless_walk_keeps_the_state_of_the_portions_that_it_forgets(void **state)
{
    (void)state;
    bc_package *package = fixture_package(
        NETWORK "server: {channels: 2, channel_rate: 3}\nchoice: at-branch\nstart: a\n"
                "state: {n: 0}\nportions: {a: {duration: 1, add: {n: 1}, next: a}}\n"
                "clients: [{name: viewer, capacity: 2}]\n");
    shared_title *title = shared_open(package, NULL, false, 1);
    bc_settings settings = shared_settings();
    assert_ok(shared_add(title, title->viewers, &settings));
    for (int position_s = 15000; position_s <= 105000; position_s += 15000) {
        assert_ok(bc_viewing_seek(title->viewers->viewing, position_s + 0.5, NULL));
        bc_variable variable;
        assert_ok(bc_viewing_variable(title->viewers->viewing, 0, &variable));
        assert_int_equal(variable.value, position_s + 1);
    }
    require(shared_stats(title->viewers).forgotten_portions > 0);
    shared_close(title);
    bc_package_close(package);
}

static void the_listed_length_is_that_of_the_defaults_that_are_open(void **state)
{
    (void)state;
    bc_plan *plan = fixture_plan(
        "server: {channels: 6}\nnetwork: ideal\nchoice: at-branch\nstart: a\nstate: {n: 0}\n"
        "portions:\n  a: {duration: 10, add: {n: 1}, next: [b, a], default: b, if: {b: n > 2}}\n"
        "  b: {duration: 7}\nclients: [{name: viewer, capacity: 2}]\n");
    assert_near(bc_plan_usual_viewing(plan).duration_s, 37, 1e-9);
    bc_plan_destroy(plan);
}

static int show_last_story(void **state)
{
    (void)state;
    print_message("the last story was:\n%s", story.yaml);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_verifier_holds_a_policy_to_its_rivals),
        cmocka_unit_test(the_listed_length_is_that_of_the_defaults_that_are_open),
        cmocka_unit_test(an_endless_walk_keeps_the_state_of_the_portions_that_it_forgets),
        cmocka_unit_test_teardown(the_planner_lists_the_ways_and_finds_the_dead_ends,
                                  show_last_story),
        cmocka_unit_test_teardown(viewings_agree_with_the_interpreter, show_last_story),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
