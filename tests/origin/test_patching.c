/* What a receiver takes from the origin, and what it does when that fails. */
#include <math.h>

#include "proto/schedule/unicast.h"
#include "tests/origin/virtual_host.h"

#define BYTES_PER_S 50000.0
#define DURATION_S  240

static int pack(void **state)
{
    *state = fixture_package("server: {channels: 6, channel_rate: 1}\n"
                             "bitrate: 400k\n"
                             "network: {loss: 3%}\n"
                             "portions: {all: {duration: 240}}\n"
                             "clients: [{name: one, path: [all], capacity: 2}]\n");
    return 0;
}

static int unpack(void **state)
{
    bc_package_close(*state);
    return 0;
}

static void start(virtual_host *host, const bc_package *package, uint64_t seed, bool instant)
{
    host_init(host, package, seed);
    host->settings.instant = instant;
    assert_ok(host_open(host, true, NULL));
}

static void the_planned_network_needs_no_request(void **state)
{
    virtual_host host;
    for (uint64_t seed = 0; seed < 3; seed++) {
        start(&host, *state, seed, false);
        bc_stats stats = host_finish(&host);
        require(stats.unicast_requests == 0 && stats.stalls == 0);
        assert_near(stats.started_after_s, host_promise(&host).promised_delay_s, 1e-3);
        host_close(&host);
    }
}

static void an_instant_start_costs_what_is_forecast(void **state)
{
    const bc_package *package = *state;
    uint64_t forecast_bytes;
    assert_ok(bc_unicast_forecast(package->plan, package->plan->clients, &forecast_bytes));
    virtual_host host;
    for (uint64_t seed = 0; seed < 3; seed++) {
        start(&host, package, seed, true);
        assert_at_most(host_await_playback(&host), 0.1);
        bc_stats stats = host_finish(&host);
        require(stats.stalls == 0 && host.events[BC_EVENT_WARNING] == 0);
        assert_near((double)stats.unicast_bytes / (double)forecast_bytes, 1, 0.25);
        host_close(&host);
    }
}

static void an_outage_at_any_time_costs_little_more_than_it_took(void **state)
{
    virtual_host host;
    for (unsigned at_s = 1; at_s < 70; at_s += 11) {
        start(&host, *state, at_s, false);
        host_run(&host, at_s);
        host.is_silent = true;
        host_run(&host, 10);
        host.is_silent = false;
        bc_stats stats = host_finish(&host);
        assert_int_equal(stats.stalls, 0);
        assert_at_most((double)stats.unicast_bytes, 1.5 * 2 * 10 * BYTES_PER_S);
        require(host.events[BC_EVENT_WARNING] == 1 && host.events[BC_EVENT_NOTICE] == 1);
        host_close(&host);
    }
}

static void loss_beyond_the_plan_is_made_good(void **state)
{
    virtual_host host;
    const double losses[] = {0.09, 0.5};
    for (size_t i = 0; i < 2; i++) {
        start(&host, *state, 1, false);
        host.loss = losses[i];
        bc_stats stats = host_finish(&host);
        assert_int_equal(stats.stalls, 0);
        assert_at_most((double)stats.unicast_bytes,
                       1.5 * (losses[i] - 0.03) * DURATION_S * BYTES_PER_S);
        host_close(&host);
    }
}

static void viewers_who_share_an_outage_do_not_ask_together(void **state)
{
    double first_s = INFINITY, last_s = 0;
    virtual_host host;
    for (uint64_t seed = 0; seed < 8; seed++) {
        start(&host, *state, seed, false);
        host_run(&host, 95);
        host.is_silent = true;
        host_run(&host, 5);
        host.is_silent = false;
        host_run(&host, 12);
        first_s = fmin(first_s, host.first_request_s);
        last_s = fmax(last_s, host.first_request_s);
        host_close(&host);
    }
    assert_at_most(4, last_s - first_s);
}

static void with_no_multicast_it_plays_by_http_until_that_returns(void **state)
{
    virtual_host host;
    start(&host, *state, 1, false);
    host.is_silent = true;
    assert_at_most(host_await_playback(&host), 1.2);
    host_run(&host, 40);
    require(host_stats(&host).is_unicast_only && host.events[BC_EVENT_WARNING] == 1);
    assert_at_most((double)host_stats(&host).unicast_bytes, 46 * BYTES_PER_S);
    host.is_silent = false;
    host_run(&host, 1);
    require(!host_stats(&host).is_unicast_only && host.events[BC_EVENT_NOTICE] == 1);
    bc_stats stats = host_finish(&host);
    assert_int_equal(stats.stalls, 0);
    assert_at_most((double)stats.unicast_bytes, 0.6 * DURATION_S * BYTES_PER_S);
    host_close(&host);
}

static void what_has_played_is_released_though_the_reader_wants_more(void **state)
{
    virtual_host host;
    host_init(&host, *state, 1);
    host.settings.read_ahead_s = 1000;
    host.is_silent = true;
    assert_ok(host_open(&host, false, NULL));
    host_run(&host, 100);
    assert_at_most((double)host_stats(&host).spool_bytes, 80 * BYTES_PER_S);
    host_close(&host);
}

static void a_distant_origin_with_little_to_spare_is_enough(void **state)
{
    virtual_host host;
    start(&host, *state, 1, true);
    host.latency_s = 0.25;
    host.origin_bps = 1.6 * 8 * BYTES_PER_S;
    assert_int_equal(host_finish(&host).stalls, 0);
    host_close(&host);
}

static void a_server_that_sends_ranges_in_parts_is_no_fault(void **state)
{
    virtual_host host;
    start(&host, *state, 1, true);
    host.is_silent = true;
    host.longest_range_bytes = 10000;
    host_run(&host, 30);
    bc_stats stats = host_stats(&host);
    require(stats.position_s > 29 && stats.stalls == 0 && stats.unicast_failures == 0);
    host_close(&host);
}

static void a_copy_that_is_damaged_further_on_is_given_up(void **state)
{
    virtual_host host;
    start(&host, *state, 1, true);
    host_run(&host, 1);
    host.corrupts = host.may_stall = true;
    host_finish(&host);
    assert_int_equal(host.events[BC_EVENT_WARNING], 1);
    assert_contains(host.latest[BC_EVENT_WARNING].message, "damaged copy");
    host_close(&host);
}

static void an_origin_slower_than_playback_is_named_once(void **state)
{
    virtual_host host;
    start(&host, *state, 1, false);
    host_run(&host, 1);
    host.is_silent = host.may_stall = true;
    host.origin_bps = 0.5 * 8 * BYTES_PER_S;
    host_run(&host, 40);
    require(host_stats(&host).stalls > 0 && host.events[BC_EVENT_WARNING] == 2);
    assert_contains(host.latest[BC_EVENT_WARNING].message, "too slow");
    host.is_silent = false;
    host_finish(&host);
    host_close(&host);
}

static void a_slow_origin_is_named_when_multicast_ends_in_a_burst_of_loss(void **state)
{
    for (int tenths = 1; tenths <= 8; tenths++) {
        virtual_host host;
        start(&host, *state, 1, false);
        host_run(&host, 3);
        host.loss = 0.6;
        host.may_stall = true;
        host.origin_bps = 0.5 * 8 * BYTES_PER_S;
        host_run(&host, 0.1 * tenths);
        host.is_silent = true;
        host_run(&host, 40);
        assert_contains(host.latest[BC_EVENT_WARNING].message, "too slow");
        host_close(&host);
    }
}

static void a_failing_origin_gets_few_tries_and_the_promise_holds(void **state)
{
    const int refusals[] = {503, 404, 0};
    const uint64_t most_requests[] = {14, 5, 4};
    virtual_host host;
    for (size_t i = 0; i < 3; i++) {
        host_init(&host, *state, i);
        host.latency_s = 1;
        host.settings.instant = true;
        host.refusal = refusals[i];
        host.corrupts = true;
        assert_ok(host_open(&host, false, NULL));
        bc_stats stats = host_finish(&host);
        assert_at_most((double)stats.unicast_requests, (double)most_requests[i]);
        assert_at_most(stats.started_after_s, host_promise(&host).promised_delay_s + 1e-3);
        require(stats.stalls == 0 && host.events[BC_EVENT_WARNING] == 1);
        host_close(&host);
    }
}

static void the_viewing_fails_only_when_both_have_failed_for_long(void **state)
{
    virtual_host host;
    start(&host, *state, 1, true);
    host.is_silent = true;
    host_run(&host, 30);
    host.refusal = 503;
    host_run(&host, 10);
    host.refusal = 0;
    host_run(&host, 30);
    assert_int_equal(host_stats(&host).phase, BC_PHASE_PLAYING);
    host.refusal = 503;
    host_run(&host, 25);
    assert_contains(host.latest[BC_EVENT_ERROR].message, "answers 503");
    assert_contains(host.latest[BC_EVENT_ERROR].message, "nothing has arrived");
    host_close(&host);
}

/* Heads, bodies and ends in any order, for any request. The reader checks every byte. */
static void nonsense_from_the_server_does_no_harm(void **state)
{
    static const uint8_t zeros[200000];
    const int codes[] = {0, 200, 206, 206, 206, 304, 503};
    virtual_host host;
    for (uint64_t seed = 0; seed < 20; seed++) {
        start(&host, *state, seed, true);
        host.latency_s = seed % 2 ? 0.02 : 3;
        for (int i = 0; i < 200; i++) {
            host_run(&host, 0.01);
            bc_random *random = &host.random;
            bc_http_request *request = &host.responses[bc_random_below(random, 4)].request;
            bc_http_response head = {codes[bc_random_below(random, 7)], request->offset_bytes};
            uint32_t act = bc_random_below(random, 10);
            if (act < 4)
                bc_receiver_response_head(host.receiver, host.now_ns, request->id, &head,
                                          sizeof head);
            else if (act < 8)
                bc_receiver_response_body(host.receiver, host.now_ns, request->id, zeros,
                                          bc_random_below(random, sizeof zeros) >> act);
            else if (act == 8 && request->id != 0) {
                bc_receiver_response_end(host.receiver, host.now_ns, request->id, NULL);
                request->id = 0;
            }
        }
        host_await_playback(&host);
        host_close(&host);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_planned_network_needs_no_request),
        cmocka_unit_test(an_instant_start_costs_what_is_forecast),
        cmocka_unit_test(an_outage_at_any_time_costs_little_more_than_it_took),
        cmocka_unit_test(loss_beyond_the_plan_is_made_good),
        cmocka_unit_test(viewers_who_share_an_outage_do_not_ask_together),
        cmocka_unit_test(with_no_multicast_it_plays_by_http_until_that_returns),
        cmocka_unit_test(what_has_played_is_released_though_the_reader_wants_more),
        cmocka_unit_test(a_distant_origin_with_little_to_spare_is_enough),
        cmocka_unit_test(a_server_that_sends_ranges_in_parts_is_no_fault),
        cmocka_unit_test(a_copy_that_is_damaged_further_on_is_given_up),
        cmocka_unit_test(an_origin_slower_than_playback_is_named_once),
        cmocka_unit_test(a_slow_origin_is_named_when_multicast_ends_in_a_burst_of_loss),
        cmocka_unit_test(a_failing_origin_gets_few_tries_and_the_promise_holds),
        cmocka_unit_test(nonsense_from_the_server_does_no_harm),
        cmocka_unit_test(the_viewing_fails_only_when_both_have_failed_for_long),
    };
    return cmocka_run_group_tests(tests, pack, unpack);
}
