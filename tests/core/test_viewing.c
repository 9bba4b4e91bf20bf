/* A viewing along a fixed path. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/clock.h"
#include "tests/core/fixture.h"
#include "tests/harness/check.h"

static const sample_title two_endings = {
    .loss = 0.05,
    .mtu = 400,
    .portions = {{"opening", {1, 1.5, 3, 5}}, {"happy", {9}}, {"sad", {4, 6}}},
    .clients = {{"optimist", {"opening", "happy"}, 2, 3}, {"realist", {"opening", "sad"}, 3, 1}},
};

static core_fixture *open_fixture(uint64_t seed)
{
    core_fixture *fixture = fixture_create(&two_endings, seed);
    assert_ok(fixture_open(fixture, NULL));
    return fixture;
}

static void keeps_the_promise_at_any_phase(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        core_fixture *fixture = fixture_create(&two_endings, seed);
        fixture->settings.client = seed % 2 ? "realist" : NULL;
        assert_ok(fixture_open(fixture, NULL));
        fixture_finish(fixture);
        fixture_require_path(fixture, seed % 2 ? "opening sad" : "opening happy");

        bc_stats stats = fixture_stats(fixture);
        bc_promise promise = fixture_promise(fixture);
        assert_int_equal(stats.stalls, 0);
        assert_int_equal(stats.max_joined, seed % 2 ? 3 : 2);
        assert_near(promise.promised_delay_s, fixture->plan->clients[seed % 2].delay_s, 0);
        assert_near(stats.started_after_s, promise.promised_delay_s, 1e-6);
        assert_at_most(promise.ideal_delay_s, stats.measured_delay_s);
        assert_at_most(stats.measured_delay_s, promise.promised_delay_s - 0.01);
        assert_at_most((double)stats.max_spool_bytes, (double)promise.buffer_bytes);
        assert_near((double)stats.lost_packets / (double)stats.packets, 0.05, 0.025);
        assert_at_most((double)fixture->read_bytes, (double)fixture->released_bytes);
        fixture_destroy(fixture);
    }
}

static void measures_delay_from_the_downloads(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(1);
    fixture_finish(fixture);
    double latest_s = 0;
    bc_download download;
    size_t count = 0;
    for (; bc_viewing_download(fixture->viewing, count, &download) == BC_OK; count++) {
        assert_at_most(download.joined_s, download.planned_join_s);
        assert_at_most(download.joined_s, download.first_packet_s);
        assert_at_most(download.ready_s, download.planned_ready_s);
        assert_at_most((double)download.needed_packets, (double)download.packets);
        assert_near(download.deadline_s,
                    fixture_promise(fixture).promised_delay_s + download.offset_s, 1e-6);
        latest_s = fmax(latest_s, download.ready_s - download.offset_s);
    }
    assert_int_equal(count, 5);
    assert_near(fixture_stats(fixture).measured_delay_s, latest_s, 0);
    fixture_destroy(fixture);
}

static void schedules_an_unlisted_path_and_fetches_a_repeat_once(void **state)
{
    (void)state;
    const char *path[] = {"sad", "opening", "sad"};
    double delay_s = INFINITY;
    for (uint32_t capacity = 1; capacity <= 4; capacity++) {
        core_fixture *fixture = fixture_create(&two_endings, capacity);
        fixture->settings.path = path;
        fixture->settings.path_length = BC_COUNT(path);
        fixture->settings.capacity = capacity;
        assert_ok(fixture_open(fixture, NULL));
        fixture_finish(fixture);
        fixture_require_path(fixture, "sad opening sad");
        assert_null(fixture_promise(fixture).client);
        assert_int_equal(fixture_stats(fixture).joins, 6);
        assert_int_equal(fixture_stats(fixture).stalls, 0);
        assert_at_most(fixture_stats(fixture).max_joined, capacity);
        assert_at_most(fixture_promise(fixture).promised_delay_s, delay_s);
        delay_s = fixture_promise(fixture).promised_delay_s;
        fixture_destroy(fixture);
    }
}

static void refuses_unknown_names_with_a_suggestion(void **state)
{
    (void)state;
    core_fixture *fixture = fixture_create(&two_endings, 0);
    bc_error error;
    fixture->settings.client = "optimst";
    assert_int_equal(fixture_open(fixture, &error), BC_ERR_INPUT);
    assert_contains(error.message, "did you mean \"optimist\"");

    fixture->settings.path = (const char *[]){"opening", "hapy"};
    fixture->settings.path_length = 2;
    assert_int_equal(fixture_open(fixture, &error), BC_ERR_INPUT);
    assert_contains(error.message, "not both");
    fixture->settings.client = NULL;
    assert_int_equal(fixture_open(fixture, &error), BC_ERR_INPUT);
    assert_contains(error.message, "did you mean \"happy\"");
    fixture_destroy(fixture);
}

static void hands_over_at_playback_pace(void **state)
{
    (void)state;
    for (int read_ahead_s = 0; read_ahead_s < 2; read_ahead_s++) {
        core_fixture *fixture = fixture_create(&two_endings, 2);
        fixture->settings.read_ahead_s = read_ahead_s * 0.3;
        assert_ok(fixture_open(fixture, NULL));
        fixture_run_to(fixture, -0.001);
        assert_int_equal(fixture->read_bytes, 0);
        fixture_run_to(fixture, 12);
        double read_s = (double)fixture->read_bytes * 8 / SAMPLE_BITRATE_BPS;
        assert_near(read_s, 12.01 + fixture->settings.read_ahead_s, 0.011);
        fixture_destroy(fixture);
    }
}

static void stalls_through_an_outage_and_recovers(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(3);
    fixture->may_stall = true;
    fixture_run_to(fixture, 0.2);
    fixture->is_silent = true;
    fixture_run(fixture, 8);
    assert_int_equal(fixture_stats(fixture).phase, BC_PHASE_STALLED);
    assert_int_equal(fixture->events[BC_EVENT_WARNING], 1);
    assert_contains(fixture->latest[BC_EVENT_WARNING].message, "239.192.0.");
    assert_contains(fixture->latest[BC_EVENT_WARNING].message, "rp_filter");

    fixture->is_silent = false;
    fixture_finish(fixture);
    fixture_require_path(fixture, "opening happy");
    bc_stats stats = fixture_stats(fixture);
    require(stats.stalls > 0 && stats.rejoins > 0);
    assert_int_equal(fixture->events[BC_EVENT_STALL], stats.stalls);
    assert_int_equal(fixture->events[BC_EVENT_RESUME], stats.stalls);
    assert_near(stats.measured_delay_s,
                fixture_promise(fixture).promised_delay_s + stats.stall_time_s, 1e-6);
    fixture_destroy(fixture);
}

static void gives_up_on_silence_and_names_a_stale_plan(void **state)
{
    (void)state;
    for (int is_stale = 0; is_stale < 2; is_stale++) {
        core_fixture *fixture = open_fixture(4);
        fixture->is_silent = !is_stale;
        fixture->session++;
        fixture_run(fixture, 19.9);
        assert_int_equal(fixture->read_status, BC_AGAIN);
        fixture_run(fixture, 0.2);
        assert_int_equal(fixture->read_status, is_stale ? BC_ERR_STALE : BC_ERR_SILENCE);
        assert_int_equal(fixture->latest[BC_EVENT_WARNING].status, fixture->read_status);
        assert_int_equal(fixture->latest[BC_EVENT_ERROR].status, fixture->read_status);
        assert_int_equal(fixture_stats(fixture).joined, 0);
        fixture_destroy(fixture);
    }
}

static void collects_a_forged_block_again(void **state)
{
    (void)state;
    for (uint32_t block = 0; block < 3; block++) {
        core_fixture *fixture = open_fixture(5);
        fixture->may_stall = true;
        require(fixture->plan->segments[4].code.blocks > block);
        fixture->forged_object = 5;
        fixture->forged_block = block;
        fixture->forgeries = 1;
        fixture_finish(fixture);
        fixture_require_path(fixture, "opening happy");
        assert_int_equal(fixture_stats(fixture).failed_blocks, 1);
        assert_int_equal(fixture_stats(fixture).stalls, 1);
        assert_int_equal(fixture->latest[BC_EVENT_WARNING].status, BC_ERR_DAMAGED);
        fixture_destroy(fixture);
    }
}

static void fails_on_a_block_that_is_always_wrong(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(6);
    fixture->forged_object = 2;
    fixture->forgeries = UINT32_MAX;
    fixture_finish(fixture);
    assert_int_equal(fixture->read_status, BC_ERR_DAMAGED);
    assert_int_equal(fixture->read_bytes, fixture->plan->segments[0].size_bytes);
    fixture_destroy(fixture);
}

static void fails_on_a_full_store(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(7);
    fixture->store_error = ENOSPC;
    fixture_finish(fixture);
    assert_int_equal(fixture->read_status, BC_ERR_IO);
    assert_contains(fixture->latest[BC_EVENT_ERROR].message, "No space left");
    fixture_destroy(fixture);
}

static void waits_for_a_pause_and_for_a_slow_reader(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(8);
    fixture_run_to(fixture, 3);
    bc_viewing_pause(fixture->viewing, true);
    fixture_run(fixture, 60);
    assert_int_equal(fixture_stats(fixture).phase, BC_PHASE_PAUSED);
    assert_near(fixture_stats(fixture).position_s, 3, 1e-5);
    assert_near(fixture_stats(fixture).buffered_s, 16.5, 1e-5);

    bc_viewing_pause(fixture->viewing, false);
    fixture->is_reading = false;
    fixture_run(fixture, 60);
    assert_near(fixture_stats(fixture).position_s, 5, 0.05);
    fixture->is_reading = true;
    fixture_finish(fixture);
    fixture_require_path(fixture, "opening happy");
    assert_int_equal(fixture_stats(fixture).stalls, 0);
    fixture_destroy(fixture);
}

static void follows_a_late_player_without_starving_it(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(9);
    fixture_run_to(fixture, 1);
    for (int tenths = 4; tenths < 40; tenths++) {
        bc_viewing_set_position(fixture->viewing, tenths / 10.0);
        fixture_run(fixture, 0.1);
    }
    assert_near(fixture_stats(fixture).position_s, 4, 1e-3);
    assert_near((double)fixture->read_bytes * 8 / SAMPLE_BITRATE_BPS, 4.6, 0.03);
    bc_viewing_set_position(fixture->viewing, 15);
    fixture_run(fixture, 1);
    assert_near(fixture_stats(fixture).position_s, 5, 1e-3);
    fixture_destroy(fixture);
}

static void counts_and_drops_packets_that_are_not_ours(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(11);
    fixture_run(fixture, 0.1);
    uint8_t datagram[BC_PACKET_HEADER_BYTES + 10] = {0};
    bc_title_core_input_from(fixture->title_core, fixture->now_ns, NULL, datagram, sizeof datagram);
    bc_packet packet = {fixture->session,
                        1,
                        {0, 0},
                        fixture->plan->segments->code.source_symbols,
                        datagram + BC_PACKET_HEADER_BYTES,
                        10};
    bc_packet_write_header(&packet, datagram);
    bc_title_core_input_from(fixture->title_core, fixture->now_ns, NULL, datagram, sizeof datagram);
    datagram[sizeof datagram - 1]++;
    bc_title_core_input_from(fixture->title_core, fixture->now_ns, NULL, datagram, sizeof datagram);

    fixture_finish(fixture);
    fixture_require_path(fixture, "opening happy");
    assert_int_equal(fixture_stats(fixture).stray_packets, 1);
    assert_int_equal(fixture_stats(fixture).damaged_packets, 2);
    assert_int_equal(fixture_stats(fixture).failed_blocks, 0);
    fixture_destroy(fixture);
}

static void leaves_a_pause_out_of_the_delay_of_a_block_collected_again(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(15);
    fixture->forged_object = 5;
    fixture->forged_block = 1;
    fixture->forgeries = 1;
    fixture_run_to(fixture, 1);
    bc_viewing_pause(fixture->viewing, true);
    fixture_run(fixture, 100);
    bc_viewing_pause(fixture->viewing, false);
    fixture_finish(fixture);
    bc_stats stats = fixture_stats(fixture);
    assert_int_equal(stats.failed_blocks, 1);
    assert_near(stats.measured_delay_s,
                fixture_promise(fixture).promised_delay_s + stats.stall_time_s, 1e-6);
    fixture_destroy(fixture);
}

/* The reader runs ahead to the second wrong block before the stall at the first is over. */
static void wakes_after_two_wrong_blocks_in_a_paused_stall(void **state)
{
    (void)state;
    core_fixture *fixture = fixture_create(&two_endings, 16);
    fixture->may_stall = true;
    fixture->settings.read_ahead_s = 4;
    assert_ok(fixture_open(fixture, NULL));
    const bc_code *code = &fixture->plan->segments[4].code;
    size_t block_bytes = (size_t)code->total_symbols * fixture->plan->timing.symbol_bytes;
    uint8_t *sound = bc_array_copy(fixture->symbols[4], 3, block_bytes);
    require(code->blocks >= 3 && sound);
    memset(fixture->symbols[4] + block_bytes, 0, 2 * block_bytes);
    fixture_run_to(fixture, 8);
    for (int i = 0; i < 2000 && fixture_stats(fixture).failed_blocks == 0; i++)
        fixture_run(fixture, 0.001);
    assert_int_equal(fixture_stats(fixture).failed_blocks, 1);
    memcpy(fixture->symbols[4], sound, 3 * block_bytes);
    free(sound);

    fixture_run(fixture, 5);
    assert_int_equal(fixture_stats(fixture).phase, BC_PHASE_STALLED);
    assert_near(fixture_stats(fixture).position_s, 10.5 + 9.0 / code->blocks, 0.1);
    bc_viewing_pause(fixture->viewing, true);
    fixture_run(fixture, 60);
    assert_int_equal(fixture_stats(fixture).failed_blocks, 2);
    bc_viewing_pause(fixture->viewing, false);
    fixture_run(fixture, 0.1);
    assert_int_equal(fixture_stats(fixture).phase, BC_PHASE_PLAYING);
    require(bc_advance_viewing(fixture->viewing, fixture->now_ns) != BC_NEVER_NS);
    fixture_finish(fixture);
    fixture_require_path(fixture, "opening happy");
    fixture_destroy(fixture);
}

static void sleeps_while_it_waits_for_a_player_far_behind(void **state)
{
    (void)state;
    core_fixture *fixture = open_fixture(17);
    fixture_run_to(fixture, 12);
    bc_viewing_set_position(fixture->viewing, 2);
    fixture_run(fixture, 3);
    int64_t wake_ns = bc_advance_viewing(fixture->viewing, fixture->now_ns);
    assert_near(bc_seconds(wake_ns - fixture->now_ns), 7, 0.03);
    fixture_finish(fixture);
    fixture_require_path(fixture, "opening happy");
    fixture_destroy(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keeps_the_promise_at_any_phase),
        cmocka_unit_test(measures_delay_from_the_downloads),
        cmocka_unit_test(schedules_an_unlisted_path_and_fetches_a_repeat_once),
        cmocka_unit_test(refuses_unknown_names_with_a_suggestion),
        cmocka_unit_test(hands_over_at_playback_pace),
        cmocka_unit_test(stalls_through_an_outage_and_recovers),
        cmocka_unit_test(gives_up_on_silence_and_names_a_stale_plan),
        cmocka_unit_test(collects_a_forged_block_again),
        cmocka_unit_test(fails_on_a_block_that_is_always_wrong),
        cmocka_unit_test(fails_on_a_full_store),
        cmocka_unit_test(waits_for_a_pause_and_for_a_slow_reader),
        cmocka_unit_test(follows_a_late_player_without_starving_it),
        cmocka_unit_test(counts_and_drops_packets_that_are_not_ours),
        cmocka_unit_test(leaves_a_pause_out_of_the_delay_of_a_block_collected_again),
        cmocka_unit_test(wakes_after_two_wrong_blocks_in_a_paused_stall),
        cmocka_unit_test(sleeps_while_it_waits_for_a_player_far_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
