/* A viewing along a fixed path. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/clock.h"
#include "tests/core/rig.h"
#include "tests/harness/check.h"

static const sketch two_endings = {
    .loss = 0.05,
    .mtu = 400,
    .portions = {{"opening", {1, 1.5, 3, 5}}, {"happy", {9}}, {"sad", {4, 6}}},
    .clients = {{"optimist", {"opening", "happy"}, 2, 3}, {"realist", {"opening", "sad"}, 3, 1}},
};

static rig *open_rig(uint64_t seed)
{
    rig *bench = rig_create(&two_endings, seed);
    assert_ok(rig_open(bench, NULL));
    return bench;
}

static void keeps_the_promise_at_any_phase(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        rig *bench = rig_create(&two_endings, seed);
        bench->settings.client = seed % 2 ? "realist" : NULL;
        assert_ok(rig_open(bench, NULL));
        rig_finish(bench);
        rig_require_path(bench, seed % 2 ? "opening sad" : "opening happy");

        bc_stats stats = rig_stats(bench);
        bc_promise promise = rig_promise(bench);
        assert_int_equal(stats.stalls, 0);
        assert_int_equal(stats.max_joined, seed % 2 ? 3 : 2);
        assert_near(promise.promised_delay_s, bench->plan->clients[seed % 2].delay_s, 0);
        assert_near(stats.started_after_s, promise.promised_delay_s, 1e-6);
        assert_at_most(promise.ideal_delay_s, stats.measured_delay_s);
        assert_at_most(stats.measured_delay_s, promise.promised_delay_s - 0.01);
        assert_at_most((double)stats.max_spool_bytes, (double)promise.buffer_bytes);
        assert_near((double)stats.lost_packets / (double)stats.packets, 0.05, 0.025);
        assert_at_most((double)bench->read_bytes, (double)bench->released_bytes);
        rig_destroy(bench);
    }
}

static void measures_delay_from_the_downloads(void **state)
{
    (void)state;
    rig *bench = open_rig(1);
    rig_finish(bench);
    double latest_s = 0;
    bc_download download;
    size_t count = 0;
    for (; bc_core_download(bench->core, count, &download) == BC_OK; count++) {
        assert_at_most(download.joined_s, download.planned_join_s);
        assert_at_most(download.joined_s, download.first_packet_s);
        assert_at_most(download.ready_s, download.planned_ready_s);
        assert_at_most((double)download.needed_packets, (double)download.packets);
        assert_near(download.deadline_s, rig_promise(bench).promised_delay_s + download.offset_s,
                    1e-6);
        latest_s = fmax(latest_s, download.ready_s - download.offset_s);
    }
    assert_int_equal(count, 5);
    assert_near(rig_stats(bench).measured_delay_s, latest_s, 0);
    rig_destroy(bench);
}

static void schedules_an_unlisted_path_and_fetches_a_repeat_once(void **state)
{
    (void)state;
    const char *path[] = {"sad", "opening", "sad"};
    double delay_s = INFINITY;
    for (uint32_t capacity = 1; capacity <= 4; capacity++) {
        rig *bench = rig_create(&two_endings, capacity);
        bench->settings.path = path;
        bench->settings.path_length = BC_COUNT(path);
        bench->settings.capacity = capacity;
        assert_ok(rig_open(bench, NULL));
        rig_finish(bench);
        rig_require_path(bench, "sad opening sad");
        assert_null(rig_promise(bench).client);
        assert_int_equal(rig_stats(bench).joins, 6);
        assert_int_equal(rig_stats(bench).stalls, 0);
        assert_at_most(rig_stats(bench).max_joined, capacity);
        assert_at_most(rig_promise(bench).promised_delay_s, delay_s);
        delay_s = rig_promise(bench).promised_delay_s;
        rig_destroy(bench);
    }
}

static void refuses_unknown_names_with_a_suggestion(void **state)
{
    (void)state;
    rig *bench = rig_create(&two_endings, 0);
    bc_error error;
    bench->settings.client = "optimst";
    assert_int_equal(rig_open(bench, &error), BC_ERR_INPUT);
    assert_contains(error.message, "did you mean \"optimist\"");

    bench->settings.path = (const char *[]){"opening", "hapy"};
    bench->settings.path_length = 2;
    assert_int_equal(rig_open(bench, &error), BC_ERR_INPUT);
    assert_contains(error.message, "not both");
    bench->settings.client = NULL;
    assert_int_equal(rig_open(bench, &error), BC_ERR_INPUT);
    assert_contains(error.message, "did you mean \"happy\"");
    rig_destroy(bench);
}

static void hands_over_at_playback_pace(void **state)
{
    (void)state;
    for (int read_ahead_s = 0; read_ahead_s < 2; read_ahead_s++) {
        rig *bench = rig_create(&two_endings, 2);
        bench->settings.read_ahead_s = read_ahead_s * 0.3;
        assert_ok(rig_open(bench, NULL));
        rig_run_to(bench, -0.001);
        assert_int_equal(bench->read_bytes, 0);
        rig_run_to(bench, 12);
        double read_s = (double)bench->read_bytes * 8 / SKETCH_BITRATE_BPS;
        assert_near(read_s, 12.01 + bench->settings.read_ahead_s, 0.011);
        rig_destroy(bench);
    }
}

static void stalls_through_an_outage_and_recovers(void **state)
{
    (void)state;
    rig *bench = open_rig(3);
    rig_run_to(bench, 0.2);
    bench->is_off_air = true;
    rig_run(bench, 8);
    assert_int_equal(rig_stats(bench).phase, BC_PHASE_STALLED);
    assert_int_equal(bench->events[BC_EVENT_WARNING], 1);
    assert_contains(bench->latest[BC_EVENT_WARNING].message, "239.192.0.");
    assert_contains(bench->latest[BC_EVENT_WARNING].message, "rp_filter");

    bench->is_off_air = false;
    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    bc_stats stats = rig_stats(bench);
    require(stats.stalls > 0 && stats.rejoins > 0);
    assert_int_equal(bench->events[BC_EVENT_STALL], stats.stalls);
    assert_int_equal(bench->events[BC_EVENT_RESUME], stats.stalls);
    assert_near(stats.measured_delay_s, rig_promise(bench).promised_delay_s + stats.stall_time_s,
                1e-6);
    rig_destroy(bench);
}

static void gives_up_on_silence_and_names_a_stale_plan(void **state)
{
    (void)state;
    for (int is_stale = 0; is_stale < 2; is_stale++) {
        rig *bench = open_rig(4);
        bench->is_off_air = !is_stale;
        bench->session++;
        rig_run(bench, 19.9);
        assert_int_equal(bench->read_status, BC_AGAIN);
        rig_run(bench, 0.2);
        assert_int_equal(bench->read_status, is_stale ? BC_ERR_STALE : BC_ERR_SILENCE);
        assert_int_equal(bench->latest[BC_EVENT_WARNING].status, bench->read_status);
        assert_int_equal(bench->latest[BC_EVENT_ERROR].status, bench->read_status);
        assert_int_equal(rig_stats(bench).joined, 0);
        rig_destroy(bench);
    }
}

static void collects_a_forged_block_again(void **state)
{
    (void)state;
    for (uint32_t block = 0; block < 3; block++) {
        rig *bench = open_rig(5);
        require(bench->plan->segments[4].code.blocks > block);
        bench->forged_object = 5;
        bench->forged_block = block;
        bench->forgeries = 1;
        rig_finish(bench);
        rig_require_path(bench, "opening happy");
        assert_int_equal(rig_stats(bench).failed_blocks, 1);
        assert_int_equal(rig_stats(bench).stalls, 1);
        assert_int_equal(bench->latest[BC_EVENT_WARNING].status, BC_ERR_DAMAGED);
        rig_destroy(bench);
    }
}

static void fails_on_a_block_that_is_always_wrong(void **state)
{
    (void)state;
    rig *bench = open_rig(6);
    bench->forged_object = 2;
    bench->forgeries = UINT32_MAX;
    rig_finish(bench);
    assert_int_equal(bench->read_status, BC_ERR_DAMAGED);
    assert_int_equal(bench->read_bytes, bench->plan->segments[0].size_bytes);
    rig_destroy(bench);
}

static void fails_on_a_full_store(void **state)
{
    (void)state;
    rig *bench = open_rig(7);
    bench->store_error = ENOSPC;
    rig_finish(bench);
    assert_int_equal(bench->read_status, BC_ERR_IO);
    assert_contains(bench->latest[BC_EVENT_ERROR].message, "No space left");
    rig_destroy(bench);
}

static void waits_for_a_pause_and_for_a_slow_reader(void **state)
{
    (void)state;
    rig *bench = open_rig(8);
    rig_run_to(bench, 3);
    bc_core_pause(bench->core, true);
    rig_run(bench, 60);
    assert_int_equal(rig_stats(bench).phase, BC_PHASE_PAUSED);
    assert_near(rig_stats(bench).position_s, 3, 1e-5);
    assert_near(rig_stats(bench).buffered_s, 16.5, 1e-5);

    bc_core_pause(bench->core, false);
    bench->is_reading = false;
    rig_run(bench, 60);
    assert_near(rig_stats(bench).position_s, 5, 0.05);
    bench->is_reading = true;
    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    assert_int_equal(rig_stats(bench).stalls, 0);
    rig_destroy(bench);
}

static void follows_a_late_player_without_starving_it(void **state)
{
    (void)state;
    rig *bench = open_rig(9);
    rig_run_to(bench, 1);
    for (int tenths = 4; tenths < 40; tenths++) {
        bc_core_set_position(bench->core, tenths / 10.0);
        rig_run(bench, 0.1);
    }
    assert_near(rig_stats(bench).position_s, 4, 1e-3);
    assert_near((double)bench->read_bytes * 8 / SKETCH_BITRATE_BPS, 4.6, 0.03);
    bc_core_set_position(bench->core, 15);
    rig_run(bench, 1);
    assert_near(rig_stats(bench).position_s, 5, 1e-3);
    rig_destroy(bench);
}

static void counts_and_drops_packets_that_are_not_ours(void **state)
{
    (void)state;
    rig *bench = open_rig(11);
    rig_run(bench, 0.1);
    uint8_t datagram[BC_PACKET_HEADER_BYTES + 10] = {0};
    bc_core_input(bench->core, bench->now_ns, datagram, sizeof datagram);
    bc_packet packet = {bench->session,
                        1,
                        {0, 0},
                        bench->plan->segments->code.source_symbols,
                        datagram + BC_PACKET_HEADER_BYTES,
                        10};
    bc_packet_write_header(&packet, datagram);
    bc_core_input(bench->core, bench->now_ns, datagram, sizeof datagram);
    datagram[sizeof datagram - 1]++;
    bc_core_input(bench->core, bench->now_ns, datagram, sizeof datagram);

    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    assert_int_equal(rig_stats(bench).stray_packets, 1);
    assert_int_equal(rig_stats(bench).damaged_packets, 2);
    assert_int_equal(rig_stats(bench).failed_blocks, 0);
    rig_destroy(bench);
}

static void leaves_a_pause_out_of_the_delay_of_a_block_collected_again(void **state)
{
    (void)state;
    rig *bench = open_rig(15);
    bench->forged_object = 5;
    bench->forged_block = 1;
    bench->forgeries = 1;
    rig_run_to(bench, 1);
    bc_core_pause(bench->core, true);
    rig_run(bench, 100);
    bc_core_pause(bench->core, false);
    rig_finish(bench);
    bc_stats stats = rig_stats(bench);
    assert_int_equal(stats.failed_blocks, 1);
    assert_near(stats.measured_delay_s, rig_promise(bench).promised_delay_s + stats.stall_time_s,
                1e-6);
    rig_destroy(bench);
}

/* The reader runs ahead to the second wrong block before the stall at the first is over. */
static void wakes_after_two_wrong_blocks_in_a_paused_stall(void **state)
{
    (void)state;
    rig *bench = rig_create(&two_endings, 16);
    bench->settings.read_ahead_s = 4;
    assert_ok(rig_open(bench, NULL));
    const bc_code *code = &bench->plan->segments[4].code;
    size_t block_bytes = (size_t)code->total_symbols * bench->plan->timing.symbol_bytes;
    uint8_t *sound = bc_array_copy(bench->symbols[4], 3, block_bytes);
    require(code->blocks >= 3 && sound);
    memset(bench->symbols[4] + block_bytes, 0, 2 * block_bytes);
    rig_run_to(bench, 8);
    for (int i = 0; i < 2000 && rig_stats(bench).failed_blocks == 0; i++)
        rig_run(bench, 0.001);
    assert_int_equal(rig_stats(bench).failed_blocks, 1);
    memcpy(bench->symbols[4], sound, 3 * block_bytes);
    free(sound);

    rig_run(bench, 5);
    assert_int_equal(rig_stats(bench).phase, BC_PHASE_STALLED);
    assert_near(rig_stats(bench).position_s, 10.5 + 9.0 / code->blocks, 0.1);
    bc_core_pause(bench->core, true);
    rig_run(bench, 60);
    assert_int_equal(rig_stats(bench).failed_blocks, 2);
    bc_core_pause(bench->core, false);
    rig_run(bench, 0.1);
    assert_int_equal(rig_stats(bench).phase, BC_PHASE_PLAYING);
    require(bc_core_advance(bench->core, bench->now_ns) != BC_NEVER_NS);
    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    rig_destroy(bench);
}

static void sleeps_while_it_waits_for_a_player_far_behind(void **state)
{
    (void)state;
    rig *bench = open_rig(17);
    rig_run_to(bench, 12);
    bc_core_set_position(bench->core, 2);
    rig_run(bench, 3);
    int64_t wake_ns = bc_core_advance(bench->core, bench->now_ns);
    assert_near(bc_seconds(wake_ns - bench->now_ns), 7, 0.03);
    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    rig_destroy(bench);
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
