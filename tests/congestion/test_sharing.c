/* Viewings of a shared title, as in a gateway, behind one narrow link. */
#include <string.h>

#include "tests/sharing/shared_title.h"

static int pack(void **state)
{
    *state = fixture_package(
        "server: {channels: 15}\nbitrate: 100k\nnetwork: {loss: 2%, mtu: 300, jitter: 250ms}\n"
        "portions: {a: {duration: 150}, b: {duration: 150}, c: {duration: 150}}\n"
        "clients: [{name: a, path: [a], capacity: 2}, {name: b, path: [b], capacity: 2},\n"
        "          {name: c, path: [c], capacity: 2}]\n");
    return 0;
}

static int unpack(void **state)
{
    bc_package_close(*state);
    return 0;
}

static viewer *add(shared_title *title, size_t index, const char *client)
{
    bc_settings settings = shared_settings();
    settings.client = client;
    assert_ok(shared_add(title, &title->viewers[index], &settings));
    return &title->viewers[index];
}

static bc_status admit(shared_title *title, size_t index, const char *client, double seniority_s)
{
    bc_status status = bc_viewing_admit(add(title, index, client)->viewing, seniority_s, NULL);
    if (status != BC_OK)
        shared_remove(title, &title->viewers[index]);
    return status;
}

/* Returns how long the viewing has to wait for its verdict. */
static double await_admission(shared_title *title, const viewer *newcomer, bc_status verdict)
{
    int ticks = 0;
    do
        shared_run(title, 0.1);
    while (++ticks < 100 && bc_viewing_admission(newcomer->viewing, NULL) == BC_AGAIN);
    assert_int_equal(bc_viewing_admission(newcomer->viewing, NULL), verdict);
    return 0.1 * ticks;
}

/* Viewers 0 and 1 fill the link, which a third has shown by overloading it. */
static shared_title *open_full_link(void **state)
{
    shared_title *title = shared_open(*state, NULL, false, 1);
    title->faults.link_lanes = 4.4;
    assert_at_most(await_admission(title, add(title, 0, "a"), BC_OK), 0.1);
    assert_at_most(await_admission(title, add(title, 1, "b"), BC_OK), 1.5);
    shared_run(title, 14);
    assert_ok(admit(title, 2, "c", 0));
    await_admission(title, &title->viewers[2], BC_ERR_LINK_FULL);
    return title;
}

static void a_newcomer_bears_what_it_causes_and_the_next_is_refused(void **state)
{
    shared_title *title = open_full_link(state);
    viewer *first = &title->viewers[0], *second = first + 1, *third = first + 2;
    shared_run(title, 4);
    bc_error error;
    assert_int_equal(bc_viewing_error(third->viewing, &error), BC_ERR_LINK_FULL);
    assert_non_null(strstr(error.message, "with viewers who came earlier"));
    assert_int_equal(admit(title, 2, "c", 0), BC_ERR_LINK_FULL);
    assert_int_equal(shared_stats(first).lane_changes + shared_stats(second).lane_changes, 0);

    shared_remove(title, second);
    assert_ok(admit(title, 2, "c", 0));
    shared_finish(title, 200);
    assert_int_equal(shared_stats(third).phase, BC_PHASE_ENDED);
    assert_at_most(shared_stats(first).stall_time_s + shared_stats(third).stall_time_s, 0.5);
    shared_close(title);
}

static void a_parked_viewing_gets_only_what_others_leave(void **state)
{
    shared_title *title = open_full_link(state);
    viewer *parked = &title->viewers[0], *newcomer = parked + 2;
    bc_viewing_park(parked->viewing);
    shared_follow_up(title, parked);
    shared_run(title, 1);
    assert_int_equal(shared_stats(parked).lanes, 2);
    assert_ok(admit(title, 2, "c", 0));
    shared_run(title, 30);
    assert_int_equal(shared_stats(parked).lanes, 0);
    assert_ok(bc_viewing_error(parked->viewing, NULL));
    assert_int_equal(shared_stats(newcomer).phase, BC_PHASE_PLAYING);
    assert_int_equal(shared_stats(newcomer).lane_changes, 0);
    assert_at_most(bc_viewing_hand_over(parked->viewing), 0); /* its room is another's by now */
    shared_close(title);
}

static void a_successor_keeps_its_place_from_one_who_slipped_in(void **state)
{
    shared_title *title = open_full_link(state);
    viewer *earlier = &title->viewers[0], *stranger = earlier + 2, *successor = earlier + 3;
    bc_viewing_park(earlier->viewing);
    assert_ok(admit(title, 2, "c", 0));
    shared_run(title, 1);
    double seniority_s = bc_viewing_hand_over(earlier->viewing);
    assert_at_most(bc_viewing_hand_over(earlier->viewing), 0);
    assert_int_equal(admit(title, 3, "a", 0), BC_ERR_LINK_FULL);
    assert_ok(admit(title, 3, "a", 1)); /* even one who came a moment ago may seek */
    assert_ok(admit(title, 3, "a", seniority_s));
    assert_ok(bc_viewing_seek(successor->viewing, 60, NULL));
    shared_run(title, 5);
    assert_ok(bc_viewing_error(successor->viewing, NULL));
    assert_int_equal(shared_stats(successor).lane_changes, 0);
    assert_int_equal(bc_viewing_error(stranger->viewing, NULL), BC_ERR_LINK_FULL);
    shared_close(title);
}

static void a_lone_viewer_may_seek_on_a_link_that_it_fills(void **state)
{
    shared_title *title = shared_open(*state, NULL, false, 3);
    title->faults.link_lanes = 1.3;
    viewer *earlier = add(title, 0, "a");
    shared_run(title, 6);
    assert_int_equal(shared_stats(earlier).lanes, 1);
    assert_int_equal(admit(title, 1, "a", 0), BC_ERR_LINK_FULL);
    assert_ok(admit(title, 1, "a", bc_viewing_hand_over(earlier->viewing)));
    viewer *successor = &title->viewers[1];
    assert_ok(bc_viewing_seek(successor->viewing, 120, NULL));
    shared_run(title, 1);
    shared_remove(title, earlier);
    shared_finish(title, 300);
    assert_int_equal(shared_stats(successor).phase, BC_PHASE_ENDED);
    shared_close(title);
}

static void an_idle_link_forgets_its_budget(void **state)
{
    for (int is_long = 0; is_long < 2; is_long++) {
        shared_title *title = shared_open(*state, NULL, false, 4);
        title->faults.link_lanes = 1.3;
        viewer *only = add(title, 0, "a");
        shared_run(title, 6);
        shared_remove(title, only);
        title->faults.link_lanes = 0;
        shared_run(title, is_long ? 60 : 20);
        assert_ok(admit(title, 0, "b", 0));
        shared_run(title, 0.05);
        assert_int_equal(admit(title, 1, "c", 0), is_long ? BC_OK : BC_ERR_LINK_FULL);
        shared_close(title);
    }
}

static void when_the_link_shrinks_each_keeps_a_lane_and_a_shared_group_counts_once(void **state)
{
    shared_title *title = shared_open(*state, NULL, false, 2);
    viewer *all[] = {add(title, 0, "a"), add(title, 1, "a"), add(title, 2, "b"),
                     add(title, 3, "c")};
    shared_run(title, 15);
    title->faults.link_lanes = 3.4;
    shared_run(title, 5);
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(shared_stats(all[i]).lanes, 1);
    shared_finish(title, 300);
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(shared_stats(all[i]).phase, BC_PHASE_ENDED);
        assert_in_range(shared_stats(all[i]).stalls, 1, 2);
    }
    shared_close(title);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_newcomer_bears_what_it_causes_and_the_next_is_refused),
        cmocka_unit_test(a_parked_viewing_gets_only_what_others_leave),
        cmocka_unit_test(a_successor_keeps_its_place_from_one_who_slipped_in),
        cmocka_unit_test(a_lone_viewer_may_seek_on_a_link_that_it_fills),
        cmocka_unit_test(an_idle_link_forgets_its_budget),
        cmocka_unit_test(when_the_link_shrinks_each_keeps_a_lane_and_a_shared_group_counts_once),
    };
    return cmocka_run_group_tests(tests, pack, unpack);
}
