/* Fetching the plan for a link. */
#include "tests/core/rig.h"
#include "tests/harness/check.h"

static const sketch clip = {
    .loss = 0.05,
    .mtu = 400,
    .portions = {{"opening", {1, 1.5}}, {"happy", {2}}},
    .clients = {{"optimist", {"opening", "happy"}, 2}},
};

static void fetches_the_plan_before_the_viewing(void **state)
{
    (void)state;
    rig *bench = rig_create(&clip, 10);
    bench->settings.manual_start = true;
    assert_ok(rig_open_link(bench, NULL));
    assert_int_equal(bc_core_promise(bench->core, &(bc_promise){0}), BC_AGAIN);
    rig_run(bench, 30);
    assert_int_equal(rig_stats(bench).phase, BC_PHASE_IDLE);
    assert_int_equal(rig_stats(bench).joined, 0);
    assert_string_equal(rig_promise(bench).client, "optimist");

    bc_core_start(bench->core);
    rig_finish(bench);
    rig_require_path(bench, "opening happy");
    bc_stats stats = rig_stats(bench);
    require(stats.plan_fetch_s > 0.02 && stats.plan_fetch_s < 1);
    assert_near(stats.started_after_s, rig_promise(bench).promised_delay_s, 1e-6);
    rig_destroy(bench);
}

static void refuses_a_link_whose_digest_is_mistyped(void **state)
{
    (void)state;
    rig *bench = rig_create(&clip, 12);
    bench->plan->digest[BC_DIGEST_BYTES - 1]++;
    assert_ok(rig_open_link(bench, NULL));
    rig_run(bench, 60);
    assert_int_equal(bench->read_status, BC_ERR_DAMAGED);
    assert_contains(bench->latest[BC_EVENT_ERROR].message, "link is mistyped");
    assert_int_equal(bench->events[BC_EVENT_WARNING], 1);
    assert_int_equal(rig_stats(bench).joined, 0);
    rig_destroy(bench);
}

static void says_to_upgrade_for_a_later_announcement(void **state)
{
    (void)state;
    rig *bench = rig_create(&clip, 13);
    bench->is_off_air = true;
    assert_ok(rig_open_link(bench, NULL));
    static const uint8_t map[] = "\x81\xa7version\x02";
    bc_packet packet = {bench->session, BC_OBJECT_ANNOUNCEMENT, {0, 0}, 1, map, sizeof map - 1};
    for (int i = 0; i < 30; i++) {
        bc_core_input_packet(bench->core, bench->now_ns, &packet);
        rig_run(bench, 1);
    }
    assert_int_equal(bench->read_status, BC_ERR_UNSUPPORTED);
    assert_contains(bench->latest[BC_EVENT_ERROR].message, "upgrade");
    rig_destroy(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fetches_the_plan_before_the_viewing),
        cmocka_unit_test(refuses_a_link_whose_digest_is_mistyped),
        cmocka_unit_test(says_to_upgrade_for_a_later_announcement),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
