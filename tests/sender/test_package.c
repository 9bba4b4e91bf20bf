/* Packing, and reading back what was packed. */
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/erasure/erasure.h"
#include "proto/wire/pattern.h"
#include "sender/io/mapped_media.h"
#include "sender/pack/pack.h"
#include "sender/pack/source_writer.h"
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
static uint8_t *decode_block(const bc_package *package, uint32_t channel, uint32_t index)
{
    const bc_code *code = &package->plan->segments[channel].code;
    uint32_t symbol_bytes = package->plan->timing.symbol_bytes;
    size_t packet_bytes = bc_package_packet_bytes(package);
    uint8_t *datagrams = bc_array_new(code->total_symbols, packet_bytes);
    uint8_t *block = bc_array_new(code->source_symbols, symbol_bytes);
    uint8_t **symbols = bc_array_new(code->total_symbols, sizeof *symbols);
    bc_erasure *erasure = bc_erasure_create();
    require(datagrams && block && symbols && erasure);
    for (uint32_t i = code->total_symbols - code->source_symbols; i < code->total_symbols; i++) {
        bc_train train = {channel + 1, 1, bc_code_symbol_slot(code, (bc_symbol_id){index, i})};
        uint8_t *datagram = datagrams + i * packet_bytes;
        size_t size_bytes;
        bc_packet packet;
        assert_ok(bc_package_read_train(package, &train, datagram, &size_bytes, NULL));
        require(bc_packet_parse(datagram, size_bytes, &packet) == BC_PACKET_VALID);
        require(packet.object == channel + 1 && packet.id.block == index && packet.id.symbol == i);
        symbols[i] = datagram + BC_PACKET_HEADER_BYTES;
    }
    require(bc_erasure_decode(erasure, code, symbol_bytes, symbols, block));
    bc_erasure_destroy(erasure);
    free(symbols);
    free(datagrams);
    return block;
}

static void check_block(const bc_package *package, uint32_t channel, uint32_t index)
{
    static uint8_t expected[BC_MAX_PIECE_BYTES], stored[BC_MAX_PIECE_BYTES];
    bc_layout layout = bc_plan_layout(package->plan, channel);
    uint8_t *block = decode_block(package, channel, index);
    bc_hasher hasher = {0};
    for (uint32_t i = 0; i < layout.block_pieces; i++) {
        bc_piece piece = bc_layout_piece(&layout, index * layout.block_pieces + i);
        const uint8_t *bytes = block + (size_t)piece.first_symbol * layout.symbol_bytes;
        uint64_t offset_bytes = package->plan->segments[channel].offset_bytes + piece.offset_bytes;
        assert_ok(bc_piece_verify(package->plan, channel, &piece, bytes, &hasher, NULL));
        bc_pattern_fill(SAMPLE_PORTION, offset_bytes, expected, piece.media_bytes);
        require(memcmp(bytes, expected, piece.media_bytes) == 0);
        assert_ok(
            bc_package_read_portion(package, 0, offset_bytes, stored, piece.media_bytes, NULL));
        require(memcmp(stored, expected, piece.media_bytes) == 0);
    }
    bc_hasher_clear(&hasher);
    free(block);
}

static void pack_and_check(bc_plan *plan)
{
    bc_title_portion portion;
    bc_title title = sample_title(plan, &portion);
    assert_ok(bc_pack(&title, plan, &(bc_pack_settings){.directory = FOLDER}, NULL));
    bc_package *package;
    assert_ok(open_and_verify(&package));
    for (uint32_t channel = 0; channel < plan->segment_count; channel++)
        for (uint32_t block = 0; block < plan->segments[channel].code.blocks; block++)
            check_block(package, channel, block);
    bc_package_close(package);
    bc_plan_destroy(plan);
}

/* Gives each segment this many blocks, with a repair symbol for every four source symbols. */
static bc_plan *with_blocks(bc_plan *plan, uint32_t blocks)
{
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        bc_segment *segment = &plan->segments[i];
        uint32_t k = (uint32_t)bc_layout_source_symbols(&plan->timing, segment->size_bytes, blocks);
        segment->code = (bc_code){BC_SCHEME_FFT_RS, 0, k, k + (k + 3) / 4, (uint64_t)blocks * k};
        uint32_t room_bytes = bc_plan_layout(plan, i).block_media_bytes;
        segment->code.blocks = (uint32_t)((segment->size_bytes - 1) / room_bytes + 1);
    }
    return plan;
}

static void every_shape_decodes_to_its_source(void **state)
{
    (void)state;
    const sample_shape shapes[] = {
        {1500, 2, 1, 1e6, 0},
        {1500, 3, 1419, 1e6, 0.1},               /* on either side of one full symbol */
        {1500, 3, 46 * 1420 - 1, 1e6, 0.1},      /* of one full piece */
        {1500, 2, BC_MAX_PIECE_BYTES, 1e6, 0.1}, /* of a tree with more than a leaf */
        {BC_MIN_MTU, 2, 400000, 1e6, 0.3},
        {BC_MAX_MTU, 1, 3000000, 1e8, 0.05},
    };
    for (size_t i = 0; i < BC_COUNT(shapes); i++)
        pack_and_check(sample_plan(shapes[i]));
    pack_and_check(with_blocks(sample_plan((sample_shape){1500, 1, 19000000, 1e6, 0.01}), 7));
    /* More blocks than one batch of repair holds. */
    pack_and_check(with_blocks(sample_plan((sample_shape){256, 1, 300000, 1e6, 0.01}), 1100));
}

static void a_train_wraps_round_a_short_cycle(void **state)
{
    (void)state;
    enum {
        PACKETS = 100
    };
    static uint8_t datagrams[PACKETS * 1500];
    pack_and_check(with_blocks(sample_plan((sample_shape){1500, 2, 20000, 1e6, 0.05}), 3));
    bc_package *package;
    assert_ok(open_and_verify(&package));
    size_t packet_bytes = bc_package_packet_bytes(package);
    uint64_t cycle = bc_code_cycle_slots(&package->plan->segments[1].code);
    require(cycle < PACKETS / 2);
    assert_ok(bc_package_read_train(package, &(bc_train){2, PACKETS, 3, 0}, datagrams, NULL, NULL));
    for (uint32_t i = 0; i < PACKETS; i++) {
        uint8_t alone[1500];
        bc_train train = {2, 1, (3 + i) % cycle};
        assert_ok(bc_package_read_train(package, &train, alone, NULL, NULL));
        assert_memory_equal(datagrams + i * packet_bytes, alone, packet_bytes);
    }
    bc_package_close(package);
}

/* Only the last hash tree is written, to a sparse file. */
static void a_segment_over_4_gib_is_written_and_read_in_the_right_places(void **state)
{
    (void)state;
    bc_plan *plan = with_blocks(
        sample_plan((sample_shape){1500, 2, (UINT64_C(4) << 30) + (30 << 20), 1e7, 0.05}), 200);
    bc_output_dir output = {.media = open("sparse", O_RDWR | O_CREAT | O_CLOEXEC, 0600)};
    bc_package package = {.plan = plan, .media = output.media};
    require(bc_plan_allocate_roots(plan) && bc_media_map_init(&package.map, plan));
    require(package.map.segments[1].repair_bytes > UINT64_C(8) << 30);
    bc_title_portion portion;
    bc_title title = sample_title(plan, &portion);
    bc_portion_reader reader = {.title = &title, .fd = -1};
    assert_ok(bc_portion_reader_select(&reader, 0, NULL, NULL, NULL));

    bc_source_writer source = {.map = &package.map, .output = &output, .reader = &reader};
    bc_layout layout = bc_plan_layout(plan, 1);
    uint32_t first = (layout.root_count - 1) << layout.tree_height, complete = 0;
    for (uint32_t piece = first; piece < layout.piece_count; piece++)
        assert_ok(bc_source_writer_write(
            &source, 1, piece, &plan->roots[plan->segments[1].first_root], &complete, NULL));
    assert_int_equal(complete, layout.piece_count);

    bc_piece last = bc_layout_piece_at(&layout, layout.size_bytes - 1);
    bc_symbol_id id = {last.block, last.first_symbol};
    uint8_t datagram[1500], expected[100];
    bc_train train = {2, 1, bc_code_symbol_slot(&plan->segments[1].code, id)};
    assert_ok(bc_package_read_train(&package, &train, datagram, NULL, NULL));
    size_t size_bytes = BC_MIN(sizeof expected, last.media_bytes);
    bc_pattern_fill(SAMPLE_PORTION, plan->segments[1].offset_bytes + last.offset_bytes, expected,
                    size_bytes);
    assert_memory_equal(datagram + BC_PACKET_HEADER_BYTES, expected, size_bytes);

    bc_index_entry entries[2], decoded[2];
    bc_writer index = {0};
    bc_index_init(&package.map, entries);
    assert_ok(bc_index_encode(plan, entries, &index, NULL));
    assert_ok(bc_index_decode(index.bytes, index.size_bytes, &package.map, decoded, NULL));
    assert_memory_equal(decoded, entries, sizeof entries);
    free(index.bytes);
    close(package.media);
    bc_source_writer_clear(&source);
    bc_media_map_clear(&package.map);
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
    const uint8_t a[] = "aaaa", b[] = "bbbb";
    assert_int_not_equal(bc_index_checksum(a, 4, 0) + bc_index_checksum(b, 4, 1),
                         bc_index_checksum(b, 4, 0) + bc_index_checksum(a, 4, 1));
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

static volatile sig_atomic_t bus_errors;

static void count_bus_error(int number)
{
    bus_errors += number == SIGBUS;
}

static void a_mapping_takes_only_its_own_bus_errors_and_only_while_it_lasts(void **state)
{
    (void)state;
    bc_package *package;
    assert_ok(pack(small, (bc_progress_hook){0}));
    assert_ok(open_and_verify(&package));
    struct sigaction before, after;
    sigaction(SIGBUS, &(struct sigaction){.sa_handler = count_bus_error}, &before);
    bc_mapped_media media[] = {bc_mapped_media_make(package), bc_mapped_media_make(package)};
    const bc_train train = {.object = 1, .packets = 1};
    uint8_t datagram[BC_MAX_MTU];
    size_t size_bytes;
    for (size_t i = 0; i < BC_COUNT(media); i++)
        assert_ok(bc_mapped_media_read_train(&media[i], &train, datagram, &size_bytes, NULL));
    raise(SIGBUS);
    bc_mapped_media_release(&media[0]);

    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", package->media);
    require(truncate(path, 0) == 0);
    require(bc_mapped_media_read_train(&media[1], &train, datagram, &size_bytes, NULL) < 0);
    bc_mapped_media_release(&media[1]);
    sigaction(SIGBUS, &before, &after);
    require(bus_errors == 1 && after.sa_handler == count_bus_error);
    bc_package_close(package);
}

#define in_directory(test)                                                                         \
    cmocka_unit_test_setup_teardown(test, enter_new_directory, remove_directory)

int main(void)
{
    const struct CMUnitTest tests[] = {
        in_directory(every_shape_decodes_to_its_source),
        in_directory(a_train_wraps_round_a_short_cycle),
        in_directory(a_segment_over_4_gib_is_written_and_read_in_the_right_places),
        in_directory(any_changed_bit_or_length_is_refused),
        cmocka_unit_test(swapped_symbols_change_the_checksum),
        in_directory(a_pack_cancelled_at_any_point_leaves_the_old_package),
        in_directory(a_mapping_takes_only_its_own_bus_errors_and_only_while_it_lasts),
        in_directory(a_source_that_changes_under_the_packer_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
