/* The sender's timetable, in virtual time. */
#include <math.h>
#include <stdlib.h>

#include "sender/core/carousel.h"
#include "support/array.h"
#include "support/clock.h"
#include "support/random.h"
#include "tests/harness/check.h"
#include "tests/sender/sample.h"

#define MOST_CHANNELS 1000
#define PIECES        3
#define WEEK_S        (7 * 24 * 3600.0)

/* A carousel, with what a listener on every channel would have noticed. */
typedef struct rig {
    bc_plan *plan;
    bc_carousel carousel;
    int64_t now_ns;
    uint64_t packets[MOST_CHANNELS + 1]; /* for each object */
    uint64_t next_slot[MOST_CHANNELS + 1];
    uint64_t most_at_once; /* packets of all channels in one wake-up */
} rig;

static rig *open_rig(sample_shape shape, bc_shard shard, double start_s)
{
    rig *bench = calloc(1, sizeof *bench);
    require(bench);
    bench->plan = sample_plan(shape);
    bench->now_ns = bc_ns(start_s);
    assert_ok(bc_carousel_init(&bench->carousel, bench->plan, PIECES, shard, bench->now_ns, NULL));
    return bench;
}

static void close_rig(rig *bench)
{
    bc_carousel_clear(&bench->carousel);
    bc_plan_destroy(bench->plan);
    free(bench);
}

/* Takes all that is due, and checks that no channel skips or repeats a slot. */
static void wake(rig *bench)
{
    uint64_t at_once = 0;
    for (bc_train train; bc_carousel_take(&bench->carousel, bench->now_ns, &train);) {
        uint32_t object = train.object;
        uint64_t cycle =
            object ? bc_code_cycle_slots(&bench->plan->segments[object - 1].code) : PIECES;
        require(bench->packets[object] == 0 || train.first_slot == bench->next_slot[object]);
        bench->next_slot[object] = (train.first_slot + train.packets) % cycle;
        bench->packets[object] += train.packets;
        at_once += object ? train.packets : 0;
    }
    bench->most_at_once = BC_MAX(bench->most_at_once, at_once);
}

/* Wakes at uneven intervals, from half of `tick_s` to all of it. */
static void run_for(rig *bench, double duration_s, double tick_s)
{
    bc_random random = {1};
    for (int64_t end_ns = bench->now_ns + bc_ns(duration_s); bench->now_ns < end_ns;) {
        int64_t step_ns = bc_ns(tick_s * (1 + bc_random_unit(&random)) / 2);
        bench->now_ns = BC_MIN(bench->now_ns + step_ns, end_ns);
        wake(bench);
    }
}

static double slots_in(const rig *bench, double duration_s)
{
    return duration_s / bc_timing_slot_s(&bench->plan->timing);
}

static const bc_shard whole = {0, 1};

static void a_thousand_channels_keep_their_rate_and_take_turns(void **state)
{
    (void)state;
    rig *bench = open_rig((sample_shape){1500, 1000, 300000, 2e6, 0.01}, whole, 12345.678);
    uint32_t train = bench->plan->timing.train_packets;
    run_for(bench, 60, BC_SEND_TICK_S);
    assert_near((double)bench->packets[0], 60 / bc_announcement_slot_s(bench->plan, PIECES),
                PIECES);
    for (uint32_t object = 1; object <= 1000; object++)
        assert_near((double)bench->packets[object], slots_in(bench, 60), train);
    assert_at_most((double)bench->most_at_once, 1000 * slots_in(bench, BC_SEND_TICK_S) + train);
    close_rig(bench);
}

static void the_plan_is_announced_as_fast_as_the_promise_needs_and_the_rates_allow(void **state)
{
    (void)state;
    bc_plan *plan = sample_plan((sample_shape){1500, 100, 300000, 2e6, 0});
    double lane_slot_s = bc_timing_slot_s(&plan->timing);
    const struct {
        double delay_s;
        uint32_t capacity;
        uint32_t fragments;
        double slot_s;
    } cases[] = {
        {60, 8, 4, BC_ANNOUNCE_PERIOD_S / 4},
        {60, 8, 200, lane_slot_s},
        {1, 8, 4, 0.1 / 4},
        {1, 2, 200, lane_slot_s / 2},
        {1, 8, 200, lane_slot_s / (100 * BC_ANNOUNCE_SHARE)},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        plan->clients[0].delay_s = cases[i].delay_s;
        plan->clients[0].capacity = cases[i].capacity;
        bc_pacer pacer = bc_pacer_for_announcement(plan, cases[i].fragments, 0);
        assert_near(pacer.period_ns / pacer.train_packets, 1e9 * cases[i].slot_s, 1);
    }
    bc_plan_destroy(plan);
}

static void a_week_of_running_does_not_drift(void **state)
{
    (void)state;
    rig *bench = open_rig((sample_shape){1500, 1, 1000003, 1e6 / 7, 0}, whole, 0);
    run_for(bench, WEEK_S, BC_LEAST_BACKLOG_S);
    assert_near((double)bench->packets[1], slots_in(bench, WEEK_S), 1);
    assert_int_equal(bench->carousel.paused_ns, 0);
    close_rig(bench);
}

static void the_fastest_channel_is_exact_after_a_week_and_after_ten_years(void **state)
{
    (void)state;
    bc_plan *plan = sample_plan((sample_shape){1500, 1, UINT64_C(6) << 30, BC_MAX_RATE_BPS, 0.05});
    const bc_timing *timing = &plan->timing;
    const uint64_t weeks[] = {1, 520};
    for (size_t i = 0; i < BC_COUNT(weeks); i++) {
        uint64_t seconds = weeks[i] * (uint64_t)WEEK_S;
        uint64_t train_bytes = (uint64_t)timing->train_packets * timing->symbol_bytes;
        uint64_t trains = seconds * (uint64_t)(BC_MAX_RATE_BPS / 8) / train_bytes;
        bc_pacer pacer = bc_pacer_for_channel(plan, 0, (int64_t)seconds * BC_NS_PER_S);
        require(trains > UINT32_MAX && pacer.next_train - trains <= 1);
        uint64_t slot = pacer.next_train * timing->train_packets % pacer.cycle_slots;
        assert_int_equal(bc_pacer_take(&pacer).first_slot, slot);
    }
    bc_plan_destroy(plan);
}

static void a_pause_is_followed_by_no_flood_and_is_won_back(void **state)
{
    (void)state;
    rig *bench = open_rig((sample_shape){1500, 4, 500000, 4e6, 0}, whole, 5);
    uint32_t train = bench->plan->timing.train_packets;
    run_for(bench, 1, 0.002);
    uint64_t before = bench->packets[1];
    bench->now_ns += BC_NS_PER_S;
    run_for(bench, 1, 0.002);
    assert_at_most((double)(bench->packets[1] - before),
                   slots_in(bench, 1 + BC_LEAST_BACKLOG_S + BC_RECOVERY_RATE) + train);
    assert_at_most((double)bench->most_at_once, 4 * slots_in(bench, BC_LEAST_BACKLOG_S) + train);

    run_for(bench, 57, 0.002);
    assert_near((double)bench->packets[1], slots_in(bench, 60), train);
    close_rig(bench);
}

static void most_of_a_long_pause_is_written_off(void **state)
{
    (void)state;
    rig *bench = open_rig((sample_shape){1500, 2, 500000, 4e6, 0}, whole, 0);
    bench->now_ns += bc_ns(3600);
    run_for(bench, 100, 0.002);
    assert_near((double)bench->packets[1],
                slots_in(bench, 100 + BC_LEAST_BACKLOG_S + BC_MOST_OWED_S),
                2 * bench->plan->timing.train_packets);
    close_rig(bench);
}

static void a_restarted_sender_is_where_the_old_one_would_be(void **state)
{
    (void)state;
    bc_random random = {7};
    for (int trial = 0; trial < 20; trial++) {
        sample_shape shape = {1500, 1 + bc_random_below(&random, 9),
                              1 + bc_random_below(&random, 900000),
                              1e5 + 3e7 * bc_random_unit(&random), 0.05};
        rig *old = open_rig(shape, whole, 100);
        rig *restarted = open_rig(shape, whole, 101 + bc_random_unit(&random));
        run_for(old, 3, 0.002);
        run_for(restarted, bc_seconds(old->now_ns - restarted->now_ns), 0.002);
        assert_memory_equal(old->next_slot, restarted->next_slot, sizeof old->next_slot);
        close_rig(old);
        close_rig(restarted);
    }
}

static void shares_cover_each_channel_once_and_one_announces(void **state)
{
    (void)state;
    const sample_shape shape = {1500, 7, 50000, 1e6, 0};
    unsigned senders[8] = {0};
    for (uint32_t index = 0; index < 3; index++) {
        rig *bench = open_rig(shape, (bc_shard){index, 3}, 0);
        run_for(bench, 1, 0.002);
        for (uint32_t object = 0; object <= 7; object++)
            senders[object] += bench->packets[object] > 0;
        assert_near((double)bench->packets[index + 1], slots_in(bench, 1), 1);
        close_rig(bench);
    }
    for (uint32_t object = 0; object <= 7; object++)
        assert_int_equal(senders[object], 1);

    bc_plan *plan = sample_plan(shape);
    bc_carousel carousel;
    assert_int_equal(bc_carousel_init(&carousel, plan, 1, (bc_shard){0, 8}, 0, NULL), BC_ERR_INPUT);
    bc_carousel_clear(&carousel);
    bc_plan_destroy(plan);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thousand_channels_keep_their_rate_and_take_turns),
        cmocka_unit_test(the_plan_is_announced_as_fast_as_the_promise_needs_and_the_rates_allow),
        cmocka_unit_test(a_week_of_running_does_not_drift),
        cmocka_unit_test(the_fastest_channel_is_exact_after_a_week_and_after_ten_years),
        cmocka_unit_test(a_pause_is_followed_by_no_flood_and_is_won_back),
        cmocka_unit_test(most_of_a_long_pause_is_written_off),
        cmocka_unit_test(a_restarted_sender_is_where_the_old_one_would_be),
        cmocka_unit_test(shares_cover_each_channel_once_and_one_announces),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
