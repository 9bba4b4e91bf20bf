#include "tests/core/fixture.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/plan/plan_file.h"
#include "proto/wire/announcement.h"
#include "proto/wire/pattern.h"
#include "support/array.h"
#include "support/clock.h"
#include "tests/harness/check.h"

#define MOST_TURNS 10000000

static int store_write(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes)
{
    core_fixture *fixture = context;
    require(offset_bytes + size_bytes <= fixture->stored_bytes);
    memcpy(fixture->stored + offset_bytes, bytes, size_bytes);
    return fixture->store_error;
}

static int store_read(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes)
{
    core_fixture *fixture = context;
    require(offset_bytes + size_bytes <= fixture->stored_bytes);
    memcpy(bytes, fixture->stored + offset_bytes, size_bytes);
    return 0;
}

static void store_release(void *context, uint64_t offset_bytes, uint64_t size_bytes)
{
    core_fixture *fixture = context;
    require(offset_bytes + size_bytes <= fixture->stored_bytes);
    memset(fixture->stored + offset_bytes, 0xEE, size_bytes);
    fixture->released_bytes += size_bytes;
}

static int64_t slot_time_ns(const core_fixture *fixture, uint64_t slot)
{
    return bc_ns((double)slot * bc_timing_slot_s(&fixture->plan->timing));
}

core_fixture *fixture_create(const sample_title *title, uint64_t seed)
{
    core_fixture *fixture = calloc(1, sizeof *fixture);
    require(fixture);
    bc_plan *plan = fixture->plan = sample_title_plan(title);
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        uint8_t digest[BC_DIGEST_BYTES];
        fixture->symbols[i] = sample_title_symbols(plan, i, digest);
        fixture->stored_bytes +=
            bc_code_cycle_bytes(&plan->segments[i].code, plan->timing.symbol_bytes) + 4096;
    }
    fixture->stored = bc_array_new(fixture->stored_bytes, 1);
    require(fixture->stored);
    assert_ok(bc_plan_encode(plan, &fixture->file, &fixture->file_bytes, NULL));

    fixture->settings = (bc_settings){.size = sizeof(bc_settings), .silence_timeout_s = 20};
    fixture->loss = title->loss;
    fixture->is_reading = true;
    fixture->session = bc_packet_session(plan->digest);
    fixture->random.state = seed;
    fixture->next_slot = 1 + bc_random_below(&fixture->random, 1000000);
    fixture->now_ns = slot_time_ns(fixture, fixture->next_slot - 1) + 1;
    for (size_t lane = 0; lane < BC_MAX_CAPACITY; lane++)
        fixture->joined[lane] = BC_NONE;
    return fixture;
}

void fixture_destroy(core_fixture *fixture)
{
    bc_viewing_destroy(fixture->viewing);
    bc_title_core_destroy(fixture->title_core);
    for (uint32_t i = 0; i < fixture->plan->segment_count; i++)
        free(fixture->symbols[i]);
    bc_plan_destroy(fixture->plan);
    free(fixture->stored);
    free(fixture->file);
    free(fixture);
}

static bc_status open_from(core_fixture *fixture, const bc_plan_source *source, bc_error *error)
{
    bc_store store = {sizeof store, fixture, store_write, store_read, store_release};
    bc_title_core_destroy(fixture->title_core);
    BC_TRY(bc_title_core_create(source, &fixture->settings, &store, &fixture->title_core, error));
    return bc_viewing_create(fixture->title_core, &fixture->settings, false, &fixture->viewing,
                             error);
}

bc_status fixture_open(core_fixture *fixture, bc_error *error)
{
    return open_from(fixture, &(bc_plan_source){.plan = fixture->plan}, error);
}

bc_status fixture_open_link(core_fixture *fixture, bc_error *error)
{
    bc_link link = {.group = fixture->plan->group, .port = fixture->plan->port};
    memcpy(link.digest, fixture->plan->digest, sizeof link.digest);
    return open_from(fixture, &(bc_plan_source){.link = &link}, error);
}

static size_t write_symbol(core_fixture *fixture, uint32_t object, uint8_t *datagram)
{
    const bc_code *code = &fixture->plan->segments[object - 1].code;
    size_t symbol_bytes = fixture->plan->timing.symbol_bytes;
    bc_symbol_id id = bc_code_slot_symbol(code, fixture->next_slot % bc_code_cycle_slots(code));
    uint8_t *payload = datagram + BC_PACKET_HEADER_BYTES;
    size_t place = (size_t)id.block * code->total_symbols + id.symbol;
    memcpy(payload, fixture->symbols[object - 1] + place * symbol_bytes, symbol_bytes);
    if (object == fixture->forged_object && id.block == fixture->forged_block &&
        fixture->forgeries > 0) {
        fixture->forgeries--;
        payload[0] ^= 1;
    }
    bc_packet packet = {fixture->session, object, id, code->source_symbols, payload, symbol_bytes};
    bc_packet_write_header(&packet, datagram);
    return BC_PACKET_HEADER_BYTES + symbol_bytes;
}

static void send_slot(core_fixture *fixture)
{
    for (size_t lane = 0; lane < SAMPLE_MOST && !fixture->is_silent; lane++) {
        uint32_t object = fixture->joined[lane];
        if (object == BC_NONE || bc_random_unit(&fixture->random) < fixture->loss)
            continue;
        uint8_t datagram[BC_MAX_MTU];
        uint32_t pieces = bc_announcement_fragment_count(fixture->plan, fixture->file_bytes);
        size_t size_bytes =
            object == BC_OBJECT_ANNOUNCEMENT
                ? bc_announcement_write(fixture->plan, fixture->file, fixture->file_bytes,
                                        (uint32_t)(fixture->next_slot % pieces), datagram)
                : write_symbol(fixture, object, datagram);
        bc_title_core_input_from(fixture->title_core, fixture->now_ns, NULL, datagram, size_bytes);
    }
    fixture->next_slot++;
}

static void read_all(core_fixture *fixture)
{
    uint8_t bytes[5000], expected[sizeof bytes];
    size_t count;
    while (fixture->is_reading) {
        bool is_readable = bc_viewing_is_readable(fixture->viewing);
        fixture->read_status = bc_viewing_read(fixture->viewing, bytes, sizeof bytes, &count);
        require(is_readable == (fixture->read_status != BC_AGAIN));
        if (fixture->read_status != BC_OK)
            return;
        bc_place place = bc_viewing_last_read(fixture->viewing);
        const bc_portion *portion = place.portion;
        uint64_t offset_bytes = place.offset_bytes;
        require(offset_bytes == fixture->expected_offset_bytes);
        bc_pattern_fill(portion->name, offset_bytes, expected, count);
        require(memcmp(bytes, expected, count) == 0);
        fixture->expected_offset_bytes = (offset_bytes + count) % portion->size_bytes;
        fixture->read_bytes += count;
    }
}

static int64_t turn(core_fixture *fixture)
{
    bc_advance_viewing(fixture->viewing, fixture->now_ns);
    read_all(fixture);
    int64_t wake_ns = bc_advance_viewing(fixture->viewing, fixture->now_ns);
    read_all(fixture);

    bc_membership change;
    while (bc_memberships_next_change(&fixture->title_core->memberships, &change) == BC_OK) {
        require(fixture->joined[change.lane] == (change.join ? BC_NONE : change.object));
        fixture->joined[change.lane] = change.join ? change.object : BC_NONE;
    }
    bc_event event;
    while (bc_viewing_next_event(fixture->viewing, &event) == BC_OK) {
        fixture->events[event.type]++;
        fixture->latest[event.type] = event;
    }
    return wake_ns;
}

void fixture_run(core_fixture *fixture, double duration_s)
{
    int64_t end_ns = fixture->now_ns + bc_ns(duration_s);
    for (int turns = 0;; turns++) {
        require(turns < MOST_TURNS);
        int64_t wake_ns = turn(fixture), slot_ns = slot_time_ns(fixture, fixture->next_slot);
        if (fixture->now_ns == end_ns)
            return;
        fixture->now_ns = BC_MIN(end_ns, BC_MIN(wake_ns, slot_ns));
        if (fixture->now_ns == slot_ns)
            send_slot(fixture);
    }
}

void fixture_run_to(core_fixture *fixture, double position_s)
{
    for (int turns = 0; turns < 100000; turns++) {
        bc_stats stats = fixture_stats(fixture);
        if (stats.position_s > position_s - 1e-6 || stats.phase >= BC_PHASE_ENDED)
            return;
        fixture_run(fixture, fmax(1e-6, fmin(1, position_s - stats.position_s)));
    }
    fail_msg("playback did not reach %g s", position_s);
}

void fixture_finish(core_fixture *fixture)
{
    fixture_run_to(fixture, INFINITY);
}

bc_stats fixture_stats(const core_fixture *fixture)
{
    bc_stats stats;
    bc_viewing_stats(fixture->viewing, &stats);
    return stats;
}

bc_promise fixture_promise(const core_fixture *fixture)
{
    bc_promise promise;
    assert_ok(bc_viewing_promise(fixture->viewing, &promise));
    return promise;
}

void fixture_require_path(const core_fixture *fixture, const char *names)
{
    char path[512] = "";
    uint64_t size_bytes = 0;
    const char *name;
    for (size_t i = 0; bc_viewing_path(fixture->viewing, i, &name) == BC_OK; i++) {
        size_t length = strlen(path);
        snprintf(path + length, sizeof path - length, "%s%s", i ? " " : "", name);
        uint32_t portion;
        assert_ok(bc_plan_find_portion(fixture->plan, name, &portion, NULL));
        size_bytes += fixture->plan->portions[portion].size_bytes;
    }
    assert_string_equal(path, names);
    require(fixture->may_stall || fixture_stats(fixture).stalls == 0);
    assert_int_equal(fixture->read_status, BC_END);
    assert_int_equal(fixture->read_bytes, size_bytes);
    assert_int_equal(fixture->events[BC_EVENT_END], 1);
    assert_int_equal(fixture_stats(fixture).joined, 0);
    assert_int_equal(fixture_stats(fixture).spool_bytes, 0);
}
