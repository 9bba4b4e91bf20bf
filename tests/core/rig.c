#include "tests/core/rig.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/announcement.h"
#include "proto/pattern.h"
#include "proto/plan_file.h"
#include "support/array.h"
#include "support/clock.h"
#include "tests/harness/check.h"

#define MOST_TURNS 10000000

static int store_write(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes)
{
    rig *bench = context;
    require(offset_bytes + size_bytes <= bench->stored_bytes);
    memcpy(bench->stored + offset_bytes, bytes, size_bytes);
    return bench->store_error;
}

static int store_read(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes)
{
    rig *bench = context;
    require(offset_bytes + size_bytes <= bench->stored_bytes);
    memcpy(bytes, bench->stored + offset_bytes, size_bytes);
    return 0;
}

static void store_release(void *context, uint64_t offset_bytes, uint64_t size_bytes)
{
    rig *bench = context;
    require(offset_bytes + size_bytes <= bench->stored_bytes);
    memset(bench->stored + offset_bytes, 0xEE, size_bytes);
    bench->released_bytes += size_bytes;
}

static int64_t slot_time_ns(const rig *bench, uint64_t slot)
{
    return bc_ns((double)slot * bc_timing_slot_s(&bench->plan->timing));
}

rig *rig_create(const sketch *title, uint64_t seed)
{
    rig *bench = calloc(1, sizeof *bench);
    require(bench);
    bc_plan *plan = bench->plan = sketch_plan(title);
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        uint8_t digest[BC_DIGEST_BYTES];
        bench->symbols[i] = sketch_symbols(plan, i, digest);
        bench->stored_bytes +=
            bc_code_cycle_bytes(&plan->segments[i].code, plan->timing.symbol_bytes) + 4096;
    }
    bench->stored = bc_array_new(bench->stored_bytes, 1);
    require(bench->stored);
    assert_ok(bc_plan_encode(plan, &bench->file, &bench->file_bytes, NULL));

    bench->settings = (bc_settings){.size = sizeof(bc_settings), .silence_timeout_s = 20};
    bench->loss = title->loss;
    bench->is_reading = true;
    bench->session = bc_packet_session(plan->digest);
    bench->random.state = seed;
    bench->next_slot = 1 + bc_random_below(&bench->random, 1000000);
    bench->now_ns = slot_time_ns(bench, bench->next_slot - 1) + 1;
    for (size_t lane = 0; lane < BC_MAX_CAPACITY; lane++)
        bench->joined[lane] = BC_NONE;
    return bench;
}

void rig_destroy(rig *bench)
{
    bc_core_destroy(bench->core);
    for (uint32_t i = 0; i < bench->plan->segment_count; i++)
        free(bench->symbols[i]);
    bc_plan_destroy(bench->plan);
    free(bench->stored);
    free(bench->file);
    free(bench);
}

static bc_status open_from(rig *bench, const bc_plan_source *origin, bc_error *error)
{
    bc_store store = {sizeof store, bench, store_write, store_read, store_release};
    return bc_core_create(origin, &bench->settings, &store, &bench->core, error);
}

bc_status rig_open(rig *bench, bc_error *error)
{
    return open_from(bench, &(bc_plan_source){.plan = bench->plan}, error);
}

bc_status rig_open_link(rig *bench, bc_error *error)
{
    bc_link link = {.group = bench->plan->group, .port = bench->plan->port};
    memcpy(link.digest, bench->plan->digest, sizeof link.digest);
    return open_from(bench, &(bc_plan_source){.link = &link}, error);
}

static size_t write_symbol(rig *bench, uint32_t object, uint8_t *datagram)
{
    const bc_code *code = &bench->plan->segments[object - 1].code;
    size_t symbol_bytes = bench->plan->timing.symbol_bytes;
    bc_symbol_id id = bc_code_slot_symbol(code, bench->next_slot % bc_code_cycle_slots(code));
    uint8_t *payload = datagram + BC_PACKET_HEADER_BYTES;
    size_t place = (size_t)id.block * code->total_symbols + id.symbol;
    memcpy(payload, bench->symbols[object - 1] + place * symbol_bytes, symbol_bytes);
    if (object == bench->forged_object && id.block == bench->forged_block && bench->forgeries > 0) {
        bench->forgeries--;
        payload[0] ^= 1;
    }
    bc_packet packet = {bench->session, object, id, code->source_symbols, payload, symbol_bytes};
    bc_packet_write_header(&packet, datagram);
    return BC_PACKET_HEADER_BYTES + symbol_bytes;
}

static void send_slot(rig *bench)
{
    for (size_t lane = 0; lane < SKETCH_MOST && !bench->is_off_air; lane++) {
        uint32_t object = bench->joined[lane];
        if (object == BC_NONE || bc_random_unit(&bench->random) < bench->loss)
            continue;
        uint8_t datagram[BC_MAX_MTU];
        uint32_t pieces = bc_announcement_piece_count(bench->plan, bench->file_bytes);
        size_t size_bytes =
            object == BC_OBJECT_ANNOUNCEMENT
                ? bc_announcement_write(bench->plan, bench->file, bench->file_bytes,
                                        (uint32_t)(bench->next_slot % pieces), datagram)
                : write_symbol(bench, object, datagram);
        bc_core_input(bench->core, bench->now_ns, datagram, size_bytes);
    }
    bench->next_slot++;
}

static void read_all(rig *bench)
{
    uint8_t bytes[5000], expected[sizeof bytes];
    size_t count;
    while (bench->is_reading) {
        bool is_readable = bc_core_is_readable(bench->core);
        bench->read_status = bc_core_read(bench->core, bytes, sizeof bytes, &count);
        require(is_readable == (bench->read_status != BC_AGAIN));
        if (bench->read_status != BC_OK)
            return;
        uint32_t index;
        uint64_t offset_bytes;
        bc_core_last_read(bench->core, &index, &offset_bytes);
        const bc_portion *portion = &bench->plan->portions[index];
        require(offset_bytes == bench->expected_offset_bytes);
        bc_pattern_fill(portion->name, offset_bytes, expected, count);
        require(memcmp(bytes, expected, count) == 0);
        bench->expected_offset_bytes = (offset_bytes + count) % portion->size_bytes;
        bench->read_bytes += count;
    }
}

static int64_t turn(rig *bench)
{
    bc_core_advance(bench->core, bench->now_ns);
    read_all(bench);
    int64_t wake_ns = bc_core_advance(bench->core, bench->now_ns);
    read_all(bench);

    bc_membership change;
    while (bc_core_next_membership(bench->core, &change) == BC_OK) {
        require(bench->joined[change.lane] == (change.join ? BC_NONE : change.object));
        bench->joined[change.lane] = change.join ? change.object : BC_NONE;
    }
    bc_event event;
    while (bc_core_next_event(bench->core, &event) == BC_OK) {
        bench->events[event.type]++;
        bench->latest[event.type] = event;
    }
    return wake_ns;
}

void rig_run(rig *bench, double duration_s)
{
    int64_t end_ns = bench->now_ns + bc_ns(duration_s);
    for (int turns = 0;; turns++) {
        require(turns < MOST_TURNS);
        int64_t wake_ns = turn(bench), slot_ns = slot_time_ns(bench, bench->next_slot);
        if (bench->now_ns == end_ns)
            return;
        bench->now_ns = BC_MIN(end_ns, BC_MIN(wake_ns, slot_ns));
        if (bench->now_ns == slot_ns)
            send_slot(bench);
    }
}

void rig_run_to(rig *bench, double position_s)
{
    for (int turns = 0; turns < 100000; turns++) {
        bc_stats stats = rig_stats(bench);
        if (stats.position_s > position_s - 1e-6 || stats.phase >= BC_PHASE_ENDED)
            return;
        rig_run(bench, fmax(1e-6, fmin(1, position_s - stats.position_s)));
    }
    fail_msg("playback did not reach %g s", position_s);
}

void rig_finish(rig *bench)
{
    rig_run_to(bench, INFINITY);
}

bc_stats rig_stats(const rig *bench)
{
    bc_stats stats;
    bc_core_stats(bench->core, &stats);
    return stats;
}

bc_promise rig_promise(const rig *bench)
{
    bc_promise promise;
    assert_ok(bc_core_promise(bench->core, &promise));
    return promise;
}

void rig_require_path(const rig *bench, const char *names)
{
    char path[512] = "";
    uint64_t size_bytes = 0;
    const char *name;
    for (size_t i = 0; bc_core_path(bench->core, i, &name) == BC_OK; i++) {
        size_t length = strlen(path);
        snprintf(path + length, sizeof path - length, "%s%s", i ? " " : "", name);
        uint32_t portion;
        assert_ok(bc_plan_find_portion(bench->plan, name, &portion, NULL));
        size_bytes += bench->plan->portions[portion].size_bytes;
    }
    assert_string_equal(path, names);
    assert_int_equal(bench->read_status, BC_END);
    assert_int_equal(bench->read_bytes, size_bytes);
    assert_int_equal(bench->events[BC_EVENT_END], 1);
    assert_int_equal(rig_stats(bench).joined, 0);
    assert_int_equal(rig_stats(bench).spool_bytes, 0);
}
