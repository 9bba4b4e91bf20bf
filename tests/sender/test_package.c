/* Packing, and reading back what was packed. */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/digest.h"
#include "proto/pattern.h"
#include "sender/pack/batch.h"
#include "sender/pack/pack.h"
#include "support/array.h"
#include "support/file.h"
#include "support/random.h"
#include "tests/harness/check.h"
#include "tests/sender/sample.h"

#define FOLDER "package"

static const sample_shape small = {1500, 3, 5000, 1e6, 0.05};

static int enter_new_directory(void **state)
{
    *state = strdup("/tmp/bc-test-XXXXXX");
    return mkdtemp(*state) ? chdir(*state) : -1;
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *place)
{
    (void)info, (void)kind, (void)place;
    return remove(path);
}

static int remove_directory(void **state)
{
    int result = nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return result;
}

static bc_status pack(sample_shape shape, bc_progress_hook progress)
{
    bc_plan *plan = sample_plan(shape);
    bc_title_portion portion;
    bc_title title = sample_title(plan, &portion);
    bc_status status =
        bc_pack(&title, plan, &(bc_pack_settings){.directory = FOLDER, .progress = progress}, NULL);
    bc_plan_destroy(plan);
    return status;
}

static bc_status open_and_verify(bc_package **package)
{
    BC_TRY(bc_package_open(FOLDER, package, NULL));
    return bc_package_verify(*package, NULL, NULL);
}

static bc_status check_folder(void)
{
    bc_package *package;
    bc_status status = open_and_verify(&package);
    bc_package_close(package);
    return status;
}

/* Decodes a block from its packets, without as many of the first as it has repair symbols. */
static void check_block(const bc_package *package, uint32_t channel, uint32_t index,
                        uint8_t digest[BC_DIGEST_BYTES])
{
    static uint8_t datagrams[BC_MAX_BLOCK_SYMBOLS][BC_MAX_MTU];
    static uint8_t block[sizeof datagrams], expected[sizeof datagrams];
    const bc_segment *segment = &package->plan->segments[channel];
    const bc_code *code = &segment->code;
    uint32_t symbol_bytes = package->plan->timing.symbol_bytes;
    uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS] = {0};
    for (uint32_t i = code->total_symbols - code->source_symbols; i < code->total_symbols; i++) {
        bc_train train = {channel + 1, 1, bc_code_symbol_slot(code, (bc_symbol_id){index, i})};
        size_t size_bytes;
        bc_packet packet;
        assert_ok(bc_package_read_train(package, &train, datagrams[i], &size_bytes, NULL));
        require(bc_packet_parse(datagrams[i], size_bytes, &packet) == BC_PACKET_VALID);
        require(packet.object == channel + 1 && packet.id.block == index && packet.id.symbol == i);
        symbols[i] = datagrams[i] + BC_PACKET_HEADER_BYTES;
    }
    bc_erasure *erasure = bc_erasure_create();
    bc_erasure_decode(erasure, code, symbol_bytes, symbols, block);
    bc_erasure_destroy(erasure);

    size_t room_bytes = bc_code_block_media_bytes(code, symbol_bytes);
    uint64_t start_bytes = (uint64_t)index * room_bytes;
    memset(expected, 0, room_bytes);
    bc_pattern_fill(SAMPLE_PORTION, segment->offset_bytes + start_bytes, expected,
                    BC_MIN(room_bytes, segment->size_bytes - start_bytes));
    require(memcmp(block, expected, room_bytes) == 0);
    uint8_t actual[BC_DIGEST_BYTES];
    require(bc_digest(block, room_bytes + BC_DIGEST_BYTES, actual));
    assert_memory_equal(actual, digest, BC_DIGEST_BYTES);
    memcpy(digest, block + room_bytes, BC_DIGEST_BYTES);
}

static void check_blocks_from(const bc_package *package, uint32_t channel, uint32_t first_block)
{
    const bc_segment *segment = &package->plan->segments[channel];
    uint8_t digest[BC_DIGEST_BYTES];
    memcpy(digest, segment->digest, sizeof digest);
    for (uint32_t block = first_block; block < segment->code.blocks; block++)
        check_block(package, channel, block, digest);
    assert_memory_equal(digest, (uint8_t[BC_DIGEST_BYTES]){0}, sizeof digest);
}

static void every_shape_decodes_to_its_source(void **state)
{
    (void)state;
    const sample_shape shapes[] = {
        {1500, 2, 1, 1e6, 0},
        {1500, 3, 1420 - BC_DIGEST_BYTES - 1, 1e6, 0.1}, /* on either side of one full symbol */
        {BC_MIN_MTU, 2, 400000, 1e6, 0.3},
        {BC_MAX_MTU, 1, 3000000, 1e8, 0.05},
        {1500, 1, BC_BATCH_BYTES + 1000000, 1e6, 0.01},
    };
    for (size_t i = 0; i < BC_COUNT(shapes); i++) {
        assert_ok(pack(shapes[i], (bc_progress_hook){0}));
        bc_package *package;
        assert_ok(open_and_verify(&package));
        for (uint32_t channel = 0; channel < shapes[i].channels; channel++)
            check_blocks_from(package, channel, 0);
        bc_package_close(package);
    }
}

static void a_train_wraps_round_a_short_cycle(void **state)
{
    (void)state;
    enum {
        PACKETS = 100
    };
    static uint8_t datagrams[PACKETS * 1500];
    assert_ok(pack(small, (bc_progress_hook){0}));
    bc_package *package;
    assert_ok(open_and_verify(&package));
    size_t packet_bytes = bc_package_packet_bytes(package);
    uint64_t cycle = bc_code_cycle_slots(&package->plan->segments[1].code);
    require(cycle < PACKETS / 2);
    assert_ok(bc_package_read_train(package, &(bc_train){2, PACKETS, 3}, datagrams, NULL, NULL));
    for (uint32_t i = 0; i < PACKETS; i++) {
        uint8_t alone[1500];
        bc_train train = {2, 1, (3 + i) % cycle};
        assert_ok(bc_package_read_train(package, &train, alone, NULL, NULL));
        assert_memory_equal(datagrams + i * packet_bytes, alone, packet_bytes);
    }
    bc_package_close(package);
}

/* Only the last blocks are written, to a sparse file. Their rows reach over all of it. */
static void a_segment_over_4_gib_is_coded_and_read_in_the_right_places(void **state)
{
    (void)state;
    bc_plan *plan = sample_plan((sample_shape){1500, 2, UINT64_C(5) << 30, 1e7, 0.05});
    bc_index_entry entries[2];
    require(bc_index_lay_out(plan, entries) > UINT64_C(10) << 30);
    bc_title_portion portion;
    bc_title title = sample_title(plan, &portion);
    bc_portion_reader reader = {.title = &title, .fd = -1};
    assert_ok(bc_portion_reader_select(&reader, 0, NULL, NULL, NULL));

    bc_batch batch = {.segment = &plan->segments[1],
                      .entry = &entries[1],
                      .symbol_bytes = plan->timing.symbol_bytes,
                      .first_block = plan->segments[1].code.blocks - 3,
                      .block_count = 3,
                      .symbols = malloc(BC_BATCH_BYTES)};
    bc_erasure *erasure = bc_erasure_create();
    bc_package package = {.plan = plan,
                          .index = entries,
                          .media = open("sparse", O_RDWR | O_CREAT | O_CLOEXEC, 0600)};
    assert_ok(bc_batch_code(&batch, &reader, erasure, NULL));
    assert_int_equal(bc_batch_write(&batch, package.media), 0);
    check_blocks_from(&package, 1, batch.first_block);

    bc_writer index = {0};
    bc_index_entry decoded[2];
    assert_ok(bc_index_encode(plan, entries, &index, NULL));
    assert_ok(bc_index_decode(index.bytes, index.size_bytes, plan,
                              entries[1].offset_bytes + entries[1].size_bytes, decoded, NULL));
    assert_memory_equal(decoded, entries, sizeof entries);
    free(index.bytes);
    close(package.media);
    bc_erasure_destroy(erasure);
    free(batch.symbols);
    bc_plan_destroy(plan);
}

static void overwrite(int fd, const uint8_t *bytes, size_t size_bytes)
{
    require(pwrite(fd, bytes, size_bytes, 0) == (ssize_t)size_bytes);
    require(ftruncate(fd, (off_t)size_bytes) == 0);
}

static void damage_in_many_ways(const char *path, size_t tail_bytes)
{
    uint8_t *bytes;
    size_t size_bytes;
    assert_ok(bc_file_read(path, 1 << 20, &bytes, &size_bytes, NULL));
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    bc_random random = {3};
    for (size_t at = 0; at < size_bytes; at += at + tail_bytes < size_bytes ? 97 : 1) {
        uint8_t bit = (uint8_t)(1 << bc_random_below(&random, 8));
        bytes[at] ^= bit;
        overwrite(fd, bytes, size_bytes);
        require(check_folder() < 0);
        bytes[at] ^= bit;
        overwrite(fd, bytes, at + 1 < size_bytes ? at + 1 : size_bytes + 1);
        require(check_folder() < 0);
    }
    overwrite(fd, bytes, size_bytes);
    assert_ok(check_folder());
    close(fd);
    free(bytes);
}

static void any_changed_bit_or_length_is_refused(void **state)
{
    (void)state;
    assert_ok(pack((sample_shape){1500, 2, 2000, 1e6, 0.01}, (bc_progress_hook){0}));
    bc_package *package;
    assert_ok(open_and_verify(&package));
    char path[64], name[BC_MEDIA_NAME_BYTES];
    snprintf(path, sizeof path, FOLDER "/%s", bc_media_file_name(package->plan, name));
    bc_package_close(package);
    damage_in_many_ways(path, 400);
    damage_in_many_ways(FOLDER "/" BC_PLAN_FILE_NAME, 1000);
}

static void swapped_symbols_change_the_checksum(void **state)
{
    (void)state;
    const uint8_t in_order[] = "aaaabbbb", swapped[] = "bbbbaaaa";
    assert_int_not_equal(bc_index_checksum(in_order, 4, 0, 2), bc_index_checksum(swapped, 4, 0, 2));
}

static bool allow_some_reports(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    require(done_bytes <= total_bytes);
    return (*(int *)context)-- > 0;
}

static void a_pack_cancelled_at_any_point_leaves_the_old_package(void **state)
{
    (void)state;
    int allowed = 1;
    assert_int_equal(pack(small, (bc_progress_hook){allow_some_reports, &allowed}),
                     BC_ERR_CANCELLED);
    assert_int_not_equal(access(FOLDER, F_OK), 0);

    assert_ok(pack(small, (bc_progress_hook){0}));
    bc_package *held;
    assert_ok(open_and_verify(&held));
    const sample_shape other = {1500, 4, 6000, 1e6, 0.05};
    bc_status status = BC_ERR_CANCELLED;
    for (int point = 0; status == BC_ERR_CANCELLED; point++) {
        allowed = point;
        status = pack(other, (bc_progress_hook){allow_some_reports, &allowed});
        require(status == (point <= 4 ? BC_ERR_CANCELLED : BC_OK));
        bc_package *package;
        assert_ok(open_and_verify(&package));
        assert_int_equal(package->plan->segment_count, status == BC_OK ? 4 : 3);
        bc_package_close(package);
    }
    /* A sender that has the old package open carries on with it. */
    assert_ok(bc_package_verify(held, NULL, NULL));
    bc_package_close(held);
}

static bool shorten_source(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)total_bytes;
    return done_bytes == 0 || truncate(context, 10) == 0;
}

static void a_source_that_changes_under_the_packer_is_refused(void **state)
{
    (void)state;
    char file[] = "film.bin";
    static const uint8_t zeros[5000];
    assert_ok(bc_file_write(file, zeros, sizeof zeros, NULL));
    bc_plan *plan = sample_plan((sample_shape){1500, 1, sizeof zeros, 1e6, 0});
    bc_title_portion portion;
    bc_title title = sample_title(plan, &portion);
    portion.content = plan->portions->content = BC_CONTENT_DATA;
    portion.file = file;
    portion.size_bytes = sizeof zeros;
    bc_error error;
    bc_pack_settings settings = {.directory = FOLDER, .progress = {shorten_source, file}};
    assert_int_equal(bc_pack(&title, plan, &settings, &error), BC_ERR_IO);
    assert_contains(error.message, ":7: film.bin changed");
    bc_plan_destroy(plan);
}

#define in_directory(test)                                                                         \
    cmocka_unit_test_setup_teardown(test, enter_new_directory, remove_directory)

int main(void)
{
    const struct CMUnitTest tests[] = {
        in_directory(every_shape_decodes_to_its_source),
        in_directory(a_train_wraps_round_a_short_cycle),
        in_directory(a_segment_over_4_gib_is_coded_and_read_in_the_right_places),
        in_directory(any_changed_bit_or_length_is_refused),
        cmocka_unit_test(swapped_symbols_change_the_checksum),
        in_directory(a_pack_cancelled_at_any_point_leaves_the_old_package),
        in_directory(a_source_that_changes_under_the_packer_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
