/*
 * Viewings of a shared title under any mixture of faults and of things that viewers do.
 *
 * BC_SEEDS and BC_FIRST_SEED in the environment make a longer run, or repeat one seed.
 */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/array.h"
#include "tests/sharing/shared_title.h"

#define STEPS   24
#define VIEWERS 4

#define SMALL "bitrate: 20k\nnetwork: {loss: 2%, mtu: 600}\n"

static const bc_key key = {{0xFE, 1, 2}};
static const char *const titles[] = {
    SMALL "server: {channels: 6, channel_rate: 2}\n"
          "portions: {a: {duration: 4}, b: {duration: 6}, c: {duration: 5}}\n"
          "clients: [{name: one, path: [a, b, a, c], capacity: 2}]\n",
    SMALL "server: {channels: 8, channel_rate: 2}\nchoice: deferred\n"
          "portions: {a: {duration: 7}, b: {duration: 4}, c: {duration: 3}, d: {duration: 4}}\n"
          "clients: [{name: one, path: [a, b, d], capacity: 3, weight: 3},\n"
          "          {name: two, path: [a, c, a], capacity: 3}, {name: three, path: [a, b], "
          "capacity: 3}]\n",
    SMALL
    "server: {channels: 12, channel_rate: 2}\nchoice: at-branch\nstart: a\n"
    "portions: {a: {duration: 5, next: {b: 2, c: 1}, wait: true}, c: {duration: 4, next: [d]},\n"
    "           b: {duration: 5, next: {d: 2, a: 1}, choose_by: 1s}, d: {duration: 5}}\n"
    "clients: [{name: one, capacity: 3}]\n",
    FIXTURE_LOOK_AHEAD SMALL
    "server: {bandwidth: 12}\nchoice: at-branch\nstart: a\n"
    "portions: {a: {duration: 5, next: {b: 2, c: 1}, wait: true}, c: {duration: 4, next: [d]},\n"
    "           b: {duration: 5, next: {d: 2, a: 1}, choose_by: 1s}, d: {duration: 5}}\n"
    "clients: [{name: one, bandwidth: 5}]\n",
    /* Its blocks have several pieces, which makes it slow, so it is drawn less often. */
    "bitrate: 300k\nnetwork: {loss: 2%}\nserver: {channels: 3, channel_rate: 1.5}\n"
    "portions: {a: {duration: 16}}\nclients: [{name: one, path: [a], capacity: 2}]\n",
};
static bc_package *packages[2][BC_COUNT(titles)]; /* plain, and encrypted */
static uint64_t seed;

static int pack(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * BC_COUNT(titles); i++)
        packages[i % 2][i / 2] = fixture_encrypted_package(titles[i / 2], i % 2 ? &key : NULL);
    return 0;
}

static int unpack(void **state)
{
    (void)state;
    print_message("the last seed was %llu\n", (unsigned long long)seed);
    for (size_t i = 0; i < 2 * BC_COUNT(titles); i++)
        bc_package_close(packages[i % 2][i / 2]);
    return 0;
}

static double draw(shared_title *title, double most)
{
    return most * bc_random_unit(&title->random);
}

static bool chance(shared_title *title, double share)
{
    return draw(title, 1) < share;
}

static faults draw_faults(shared_title *title)
{
    return (faults){
        .loss = chance(title, 0.3) ? draw(title, 0.6) : 0,
        .forgery = chance(title, 0.25) ? pow(10, -draw(title, 3)) : 0,
        .link_lanes = chance(title, 0.4) ? 0.4 + draw(title, 2.5) : 0,
        .is_silent = chance(title, 0.3),
        .origin = chance(title, 0.4) ? bc_random_below(&title->random, ORIGIN_MOODS) : ORIGIN_SOUND,
        .write_error = chance(title, 0.15) ? ENOSPC : 0,
        .read_error = chance(title, 0.02) ? EIO : 0,
    };
}

static void choose(shared_title *title, viewer *self)
{
    bc_choice choice;
    bc_option option;
    if (bc_viewing_choice(self->viewing, &choice) != BC_OK)
        return;
    assert_ok(bc_viewing_option(
        self->viewing, bc_random_below(&title->random, (uint32_t)choice.option_count), &option));
    if (option.open)
        (chance(title, 0.8) ? bc_viewing_choose : bc_viewing_rule_out)(self->viewing, choice.number,
                                                                       option.portion, NULL);
}

/* Anyone who is there is saved, and resumed. */
static void add_viewer(shared_title *title, viewer *self)
{
    bc_settings settings = shared_settings();
    settings.instant = chance(title, 0.4);
    settings.read_ahead_s = chance(title, 0.3) ? draw(title, 8) : 0;
    settings.silence_timeout_s = chance(title, 0.3) ? draw(title, 4) : 20;
    settings.seek_stops_at_choice = chance(title, 0.3);
    settings.holds_choices = chance(title, 0.15);
    settings.starts_when_held = chance(title, 0.3);
    settings.auto_capacity = chance(title, 0.2);

    char text[512];
    size_t length;
    double delivered_s = self->delivered_s;
    if (self->viewing) {
        assert_ok(bc_viewing_save(self->viewing, INFINITY, text, sizeof text, &length, NULL));
        settings.resume = text;
    } else if (chance(title, 0.3)) {
        settings.seek_s = draw(title, 10);
    }
    assert_ok(shared_add(title, self, &settings));
    shared_follow_up(title, self);

    bc_promise promise;
    assert_ok(bc_viewing_promise(self->viewing, &promise));
    if (settings.resume)
        assert_at_most(promise.start_s, delivered_s + 1e-3);
}

static void act(shared_title *title, viewer *self)
{
    uint32_t action = self->viewing ? bc_random_below(&title->random, 12) : 0;
    if (action <= 1)
        add_viewer(title, self);
    else if (action <= 3)
        bc_viewing_seek(self->viewing, draw(title, 20), NULL);
    else if (action <= 5)
        bc_viewing_pause(self->viewing, chance(title, 0.6));
    else if (action <= 8)
        choose(title, self);
    else if (action == 9)
        bc_viewing_choose_again(self->viewing, bc_random_below(&title->random, 3), NULL);
    else if (action == 10)
        self->is_idle = !self->is_idle;
    else
        shared_remove(title, self);
    if (self->viewing)
        shared_follow_up(title, self);
}

/* Answers whatever holds playback, until everyone is through. */
static void play_out(shared_title *title)
{
    for (int second = 0, playing = 1; playing > 0 && second < 600; second++) {
        playing = 0;
        for (viewer *each = title->viewers; each < title->viewers + MOST_VIEWERS; each++) {
            bc_choice choice;
            playing += each->viewing && shared_stats(each).phase < BC_PHASE_ENDED;
            if (each->viewing && bc_viewing_choice(each->viewing, &choice) == BC_OK &&
                choice.is_holding) {
                choose(title, each);
                shared_follow_up(title, each);
            }
        }
        shared_run(title, 1);
    }
    shared_finish(title, 0);
}

static void run_seed(void)
{
    bool is_encrypted = seed % 4 == 3, has_origin = seed % 5 < 3, has_faults = seed % 7 != 0;
    size_t kind = seed % 11 == 0 ? 4 : seed % 13 < 3 ? 3 : seed % 3;
    shared_title *title =
        shared_open(packages[is_encrypted][kind], is_encrypted ? &key : NULL, has_origin, seed);

    bool has_corrupted = false, seemed_narrow = false;
    for (int step = 0; step < STEPS; step++) {
        if (has_faults && chance(title, 0.3))
            title->faults = draw_faults(title);
        has_corrupted |= title->faults.origin == ORIGIN_CORRUPTS;
        seemed_narrow |= title->faults.link_lanes > 0 || (has_origin && title->faults.loss > 0.2);
        viewer *someone = &title->viewers[bc_random_below(&title->random, VIEWERS)];
        require(has_corrupted || !someone->has_blamed_origin);
        require(has_faults || !someone->viewing || shared_stats(someone).phase != BC_PHASE_FAILED);
        act(title, someone);
        shared_run(title, pow(draw(title, 1.6), 2));
    }

    title->faults = (faults){0};
    for (viewer *each = title->viewers; each < title->viewers + VIEWERS; each++) {
        if (each->viewing) {
            each->is_idle = false;
            bc_viewing_pause(each->viewing, false);
            shared_follow_up(title, each);
        }
    }
    shared_run(title, 0.01); /* for a job that met a fault to report it */
    viewer *newcomer = &title->viewers[VIEWERS];
    bc_settings settings = shared_settings();
    assert_ok(shared_add(title, newcomer, &settings));
    play_out(title);
    /*
     * A link may still be thought full, but not once the others are through. Heavy loss counts as
     * congestion while the origin's replies fall behind.
     */
    if (seemed_narrow && bc_viewing_error(newcomer->viewing, NULL) == BC_ERR_LINK_FULL) {
        assert_ok(shared_add(title, newcomer, &settings));
        play_out(title);
    }

    bc_error error = {0};
    bc_viewing_error(newcomer->viewing, &error);
    assert_string_equal(error.message, "");
    shared_close(title);
}

static uint64_t number_from(const char *name, uint64_t usual)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : usual;
}

static void bytes_are_right_nobody_hangs_and_a_newcomer_plays(void **state)
{
    (void)state;
    uint64_t first = number_from("BC_FIRST_SEED", 0), end = first + number_from("BC_SEEDS", 300);
    for (uint64_t next = first; next < end; next++) {
        seed = next;
        run_seed();
    }
}

/* Its last download ends just as the link comes under suspicion. */
static void a_wait_for_the_verdict_on_a_link_ends_without_more_packets(void **state)
{
    (void)state;
    seed = 16743;
    run_seed();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_are_right_nobody_hangs_and_a_newcomer_plays),
        cmocka_unit_test(a_wait_for_the_verdict_on_a_link_ends_without_more_packets),
    };
    return cmocka_run_group_tests(tests, pack, unpack);
}
