/* A host that brings its own I/O, with senders' carousels at the far end, in virtual time. */
#include <netinet/in.h>
#include <string.h>

#include "sender/core/carousel.h"
#include "support/array.h"
#include "tests/sim/fixture.h"

#define SHARDS   2
#define CHANNELS 4
#define TICK_NS  (2 * BC_NS_PER_MS)

static const char title[] = "server: {channels: 4, on_demand: true}\n"
                            "bitrate: 200k\n"
                            "portions: {film: {duration: 40}}\n"
                            "clients: [{name: viewer, path: [film], capacity: 2}]\n";

typedef struct rig {
    bc_package *package;
    bc_carousel carousels[SHARDS];
    uint16_t ports[SHARDS];
    bc_spool spool;
    bc_receiver *receiver;
    bool is_joined[CHANNELS + 1];
    int64_t now_ns;
    uint64_t trains;
    bool is_cut_off;
} rig;

static void start_sender(rig *self, uint32_t shard, uint16_t port)
{
    bc_carousel_clear(&self->carousels[shard]);
    assert_ok(bc_carousel_init(&self->carousels[shard], self->package->plan,
                               self->package->fragment_count, (bc_shard){shard, SHARDS},
                               self->now_ns, NULL));
    bc_carousel_await_requests(&self->carousels[shard], self->package->plan);
    self->ports[shard] = port;
}

static int set_up(void **state)
{
    static rig self;
    self = (rig){fixture_package(title), .now_ns = bc_ns(100.01)};
    const bc_plan *plan = self.package->plan;
    bc_link link = {.group = plan->group, .port = plan->port};
    memcpy(link.digest, plan->digest, sizeof link.digest);
    char text[BC_LINK_TEXT_BYTES];
    bc_link_format(&link, text);
    assert_ok(bc_spool_open(NULL, &self.spool, sizeof self.spool, NULL));
    assert_ok(bc_receiver_create(text, strlen(text), NULL, &self.spool, &self.receiver, NULL));
    for (uint32_t shard = 0; shard < SHARDS; shard++)
        start_sender(&self, shard, (uint16_t)(4000 + shard));
    *state = &self;
    return 0;
}

static int tear_down(void **state)
{
    rig *self = *state;
    bc_receiver_close(self->receiver);
    bc_spool_close(&self->spool);
    for (uint32_t shard = 0; shard < SHARDS; shard++)
        bc_carousel_clear(&self->carousels[shard]);
    bc_package_close(self->package);
    return 0;
}

/* It comes from 10.0.0.`host`, or from an unknown address if that is 0. */
static void send_beacon(rig *self, uint8_t host, bc_beacon beacon)
{
    uint8_t datagram[BC_MAX_BEACON_BYTES];
    struct sockaddr_storage source;
    bc_address_to_socket(&(bc_address){4, {10, 0, 0, host}}, 9, &source);
    uint32_t session = bc_packet_session(self->package->plan->digest);
    bc_receiver_input_from(self->receiver, self->now_ns, host ? (struct sockaddr *)&source : NULL,
                           datagram, bc_beacon_write(&beacon, session, datagram));
}

static void send_from(rig *self, uint32_t shard)
{
    static uint8_t datagrams[16 * BC_MAX_MTU];
    if (self->is_joined[0] && (self->now_ns / TICK_NS + INT64_C(60) * shard) % 125 == 0)
        send_beacon(self, 1,
                    (bc_beacon){{4, {10, 0, 0, 1}}, self->ports[shard], {shard, SHARDS}, 250});
    for (bc_train train; bc_carousel_take(&self->carousels[shard], self->now_ns, &train);) {
        size_t sizes_bytes[16];
        self->trains++;
        assert_ok(bc_package_read_train(self->package, &train, datagrams, sizes_bytes, NULL));
        for (size_t i = 0; i < train.packets && self->is_joined[train.object]; i++)
            bc_receiver_input(self->receiver, self->now_ns,
                              datagrams + i * bc_package_packet_bytes(self->package),
                              sizes_bytes[i]);
    }
}

static void carry(rig *self, const bc_datagram *datagram)
{
    bc_request request;
    require(bc_request_parse(datagram->bytes, datagram->size_bytes, &request));
    const struct sockaddr_in *to = (const struct sockaddr_in *)&datagram->to;
    assert_int_equal(ntohl(to->sin_addr.s_addr), 0x0a000001);
    for (uint32_t shard = 0; shard < SHARDS; shard++)
        if (ntohs(to->sin_port) == self->ports[shard])
            require(bc_carousel_grant(&self->carousels[shard], self->now_ns, &request));
}

static bc_stats run_for(rig *self, double duration_s)
{
    for (int64_t end_ns = self->now_ns + bc_ns(duration_s); self->now_ns < end_ns;
         self->now_ns += TICK_NS) {
        for (uint32_t shard = 0; shard < SHARDS && !self->is_cut_off; shard++)
            send_from(self, shard);
        bc_receiver_advance(self->receiver, self->now_ns);
        bc_membership change;
        while (bc_receiver_next_membership(self->receiver, &change, sizeof change) == BC_OK) {
            require(change.lane < 2); /* its capacity */
            self->is_joined[change.object] = change.join;
        }
        bc_datagram datagram;
        while (bc_receiver_next_datagram(self->receiver, &datagram, sizeof datagram) == BC_OK)
            carry(self, &datagram);
        uint8_t bytes[4096];
        size_t size_bytes;
        while (bc_receiver_try_read(self->receiver, bytes, sizeof bytes, &size_bytes) == BC_OK)
            continue;
    }
    bc_stats stats;
    bc_receiver_stats(self->receiver, &stats, sizeof stats);
    return stats;
}

static void finds_both_shards_plays_and_leaves_them_idle(void **state)
{
    rig *self = *state;
    bc_stats stats = run_for(self, 50);
    require(stats.phase == BC_PHASE_ENDED && stats.stalls == 0 && stats.max_joined == 2);
    assert_int_equal(stats.delivered_bytes, 40 * 200000 / 8);
    assert_at_most((double)self->trains, 1.05 * 40 * 200000 / 8 / 1420);
    for (uint32_t shard = 0; shard < SHARDS; shard++)
        require(bc_carousel_due_ns(&self->carousels[shard]) == BC_NEVER_NS);
}

static void senders_that_restart_elsewhere_are_found_within_seconds(void **state)
{
    rig *self = *state;
    run_for(self, 6);
    start_sender(self, 0, 4100);
    start_sender(self, 1, 4101);
    uint64_t trains = self->trains;
    run_for(self, 3);
    require(self->trains > trains && !self->is_joined[0]);
    require(run_for(self, 70).phase == BC_PHASE_ENDED);
}

/* carry() fails the test on any request to another host than the sender. */
static void no_beacon_turns_requests_to_another_host(void **state)
{
    rig *self = *state;
    const bc_beacon forged = {{4, {10, 0, 0, 7}}, 53, {0, 1}, 250};
    run_for(self, bc_seconds(TICK_NS));
    for (int tick = 0; tick < 4000; tick++) {
        self->is_cut_off = tick > 2000;
        send_beacon(self, tick % 2 ? 66 : 0, forged);
        if (!self->is_joined[0])
            send_beacon(self, 7, forged); /* as by unicast, from a forged address */
        run_for(self, bc_seconds(TICK_NS));
    }
    self->is_cut_off = false;
    require(run_for(self, 70).phase == BC_PHASE_ENDED);
}

static void a_flood_of_forged_beacons_draws_few_requests(void **state)
{
    rig *self = *state;
    uint64_t requests = run_for(self, 6).requests;
    start_sender(self, 0, 4100);
    start_sender(self, 1, 4101);
    for (uint16_t port = 5000; port < 6500; port++) {
        send_beacon(self, 1, (bc_beacon){{4, {10, 0, 0, 1}}, port, {0, 1}, 250});
        run_for(self, bc_seconds(TICK_NS));
    }
    assert_at_most((double)(run_for(self, 0).requests - requests), 40);
}

static void with_a_plan_file_no_promise_begins_until_a_sender_is_known(void **state)
{
    rig *self = *state;
    bc_receiver_close(self->receiver);
    assert_ok(bc_receiver_create(self->package->plan_file, self->package->plan_file_bytes, NULL,
                                 &self->spool, &self->receiver, NULL));
    self->is_cut_off = true;
    run_for(self, 12);
    self->is_cut_off = false;
    bc_stats stats = run_for(self, 50);
    require(stats.phase == BC_PHASE_ENDED && stats.stalls == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(finds_both_shards_plays_and_leaves_them_idle, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(senders_that_restart_elsewhere_are_found_within_seconds,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(no_beacon_turns_requests_to_another_host, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(with_a_plan_file_no_promise_begins_until_a_sender_is_known,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_flood_of_forged_beacons_draws_few_requests, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
