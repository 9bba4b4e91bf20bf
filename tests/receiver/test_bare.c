/* The public API without I/O, in virtual time; the spool; and structs of other releases' sizes. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "tests/receiver/fake_sender.h"

typedef struct bare {
    bc_store store;
    bare_host host;
} bare;

static bare open_bare(const void *source, size_t origin_bytes, const bc_settings *settings)
{
    bare self = {0};
    assert_ok(bc_spool_open(NULL, &self.store, sizeof self.store, NULL));
    assert_ok(
        bc_receiver_create(source, origin_bytes, settings, &self.store, &self.host.receiver, NULL));
    return self;
}

static bc_stats close_bare(bare *self)
{
    bc_stats stats;
    bc_receiver_stats(self->host.receiver, &stats, sizeof stats);
    bc_receiver_close(self->host.receiver);
    bc_spool_close(&self->store);
    return stats;
}

static void test_a_link_is_all_that_it_needs(void **state)
{
    const fake_sender *sender = *state;
    bare self = open_bare(sender->link, strlen(sender->link), NULL);
    bc_promise promise;
    assert_int_equal(bc_receiver_promise(self.host.receiver, &promise, sizeof promise), BC_AGAIN);
    assert_int_equal(bc_receiver_fd(self.host.receiver), -1);

    fake_sender_play(sender, &self.host, 5);
    assert_whole(sender, &self.host.seen);
    assert_ok(bc_receiver_promise(self.host.receiver, &promise, sizeof promise));
    assert_string_equal(promise.client, "viewer");
    bc_stats stats = close_bare(&self);
    assert_int_equal(stats.stalls, 0);
    assert_int_equal(stats.max_joined, FAKE_SENDER_LANES);
    assert_near(stats.started_after_s, promise.promised_delay_s, 0.02);
}

static void test_nothing_is_joined_before_a_manual_start(void **state)
{
    const fake_sender *sender = *state;
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.manual_start = true;
    bare self = open_bare(sender->plan_file, sender->plan_file_bytes, &settings);
    fake_sender_play(sender, &self.host, 1);

    bc_stats stats;
    bc_promise promise;
    bc_receiver_stats(self.host.receiver, &stats, sizeof stats);
    assert_int_equal(stats.joins, 0);
    assert_ok(bc_receiver_promise(self.host.receiver, &promise, sizeof promise));
    bc_receiver_start(self.host.receiver);
    fake_sender_play(sender, &self.host, 5);
    assert_whole(sender, &self.host.seen);
    assert_at_most((double)close_bare(&self).max_spool_bytes, (double)promise.buffer_bytes);
}

static void test_a_pause_longer_than_the_timeout_loses_nothing(void **state)
{
    const fake_sender *sender = *state;
    bare self = open_bare(sender->plan_file, sender->plan_file_bytes, NULL);
    fake_sender_play(sender, &self.host, sender->plan->clients->delay_s + 0.05);
    size_t before_bytes = self.host.seen.size_bytes;
    assert_in_range(before_bytes, 1, sender->stream_bytes / 2);

    bc_receiver_pause(self.host.receiver, true);
    fake_sender_play(sender, &self.host, 30);
    assert_int_equal(self.host.seen.size_bytes, before_bytes);
    bc_receiver_pause(self.host.receiver, false);
    fake_sender_play(sender, &self.host, 5);
    assert_whole(sender, &self.host.seen);
    assert_int_equal(close_bare(&self).stalls, 0);
}

static void test_structs_of_other_sizes(void **state)
{
    const fake_sender *sender = *state;
    struct {
        bc_settings known;
        uint64_t later;
    } settings;
    memset(&settings, 0xff, sizeof settings);
    bc_settings_init(&settings.known, sizeof settings);
    assert_int_equal(settings.later, 0);
    bare self = open_bare(sender->plan_file, sender->plan_file_bytes, &settings.known);

    bc_stats stats = {.max_spool_bytes = 77};
    bc_receiver_stats(self.host.receiver, &stats, offsetof(bc_stats, max_spool_bytes));
    assert_int_equal(stats.max_spool_bytes, 77);
    close_bare(&self);

    bc_receiver *receiver;
    settings.later = 1;
    assert_int_equal(bc_receiver_open(sender->link, &settings.known, &receiver, NULL),
                     BC_ERR_UNSUPPORTED);
    assert_null(receiver);
}

static void test_bad_arguments_are_refused(void **state)
{
    const fake_sender *sender = *state;
    bc_receiver *receiver;
    bc_error error;
    bc_settings settings = {0};
    assert_int_equal(bc_receiver_open(sender->link, &settings, &receiver, &error), BC_ERR_INPUT);
    assert_contains(error.message, "bc_settings_init");
    bc_settings_init(&settings, sizeof settings);
    settings.read_ahead_s = NAN;
    assert_int_equal(bc_receiver_open(sender->link, &settings, &receiver, NULL), BC_ERR_INPUT);
    assert_int_equal(bc_receiver_open(NULL, NULL, &receiver, NULL), BC_ERR_INPUT);
    assert_int_equal(bc_receiver_create("", 0, NULL, NULL, &receiver, NULL), BC_ERR_INPUT);

    bc_store store;
    assert_ok(bc_spool_open(NULL, &store, sizeof store, NULL));
    assert_true(bc_receiver_create(NULL, 0, NULL, &store, &receiver, NULL) < 0);
    bc_spool_close(&store);
    bc_receiver_close(NULL);
}

static void test_the_spool_is_sparse_and_gives_space_back(void **state)
{
    (void)state;
    char folder[] = "/tmp/bc-test-XXXXXX";
    require(mkdtemp(folder) && mount("none", folder, "tmpfs", 0, "size=1m") == 0);
    bc_store store;
    assert_ok(bc_spool_open(folder, &store, sizeof store, NULL));

    static uint8_t bytes[600 << 10], back[sizeof bytes];
    memset(bytes, 0xa5, sizeof bytes);
    const uint64_t far = UINT64_C(5) << 30;
    assert_int_equal(store.write(store.context, far, bytes, sizeof bytes), 0);
    assert_int_equal(store.read(store.context, far, back, sizeof back), 0);
    assert_memory_equal(bytes, back, sizeof bytes);
    store.release(store.context, far, sizeof bytes);
    assert_int_equal(store.write(store.context, 0, bytes, sizeof bytes), 0);
    assert_int_equal(store.write(store.context, far, bytes, sizeof bytes), ENOSPC);

    bc_spool_close(&store);
    require(umount(folder) == 0 && rmdir(folder) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_link_is_all_that_it_needs),
        cmocka_unit_test(test_nothing_is_joined_before_a_manual_start),
        cmocka_unit_test(test_a_pause_longer_than_the_timeout_loses_nothing),
        cmocka_unit_test(test_structs_of_other_sizes),
        cmocka_unit_test(test_bad_arguments_are_refused),
        cmocka_unit_test(test_the_spool_is_sparse_and_gives_space_back),
    };
    return cmocka_run_group_tests(tests, fake_sender_set_up, fake_sender_tear_down);
}
