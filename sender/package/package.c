#include "sender/package/package.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/announcement.h"
#include "proto/bytes.h"
#include "proto/plan_file.h"
#include "sender/package/file_io.h"
#include "support/array.h"
#include "support/file.h"

#define VERIFY_SYMBOLS   128
#define MOST_RUN_PACKETS 64
#define READ_AHEAD_BYTES (UINT64_C(256) << 10)

static bc_status read_media(int media, struct iovec *parts, size_t count, uint64_t offset_bytes,
                            bc_error *error)
{
    int cause = bc_read_fully(media, parts, count, offset_bytes);
    if (cause == BC_FILE_ENDED)
        return bc_fail(error, BC_ERR_DAMAGED, "the coded media is truncated; pack the title again");
    if (cause != 0)
        return bc_fail(error, BC_ERR_IO, "cannot read the coded media: %s", strerror(cause));
    return BC_OK;
}

static bc_status read_index(bc_package *package, bc_error *error)
{
    struct stat info;
    if (fstat(package->media, &info) != 0 || !S_ISREG(info.st_mode))
        return bc_fail(error, BC_ERR_INPUT, "the coded media is not a regular file");
    package->media_bytes = bc_index_lay_out(package->plan, package->index);

    uint8_t footer[BC_INDEX_FOOTER_BYTES];
    uint64_t least_bytes = package->media_bytes + sizeof footer;
    if ((uint64_t)info.st_size <= least_bytes)
        return bc_fail(error, BC_ERR_DAMAGED, "the coded media is truncated; pack the title again");
    uint64_t index_bytes = (uint64_t)info.st_size - least_bytes;
    BC_TRY(read_media(package->media, &(struct iovec){footer, sizeof footer}, 1,
                      package->media_bytes + index_bytes, error));
    if (index_bytes > BC_MAX_INDEX_BYTES ||
        ((uint64_t)bc_load32(footer) << 32 | bc_load32(footer + 4)) != index_bytes)
        return bc_fail(error, BC_ERR_DAMAGED,
                       "the coded media is truncated or altered; pack the title again");

    uint8_t *index = malloc(index_bytes);
    if (!index)
        return bc_fail_memory(error);
    bc_status status = read_media(package->media, &(struct iovec){index, index_bytes}, 1,
                                  package->media_bytes, error);
    if (status == BC_OK)
        status = bc_index_decode(index, index_bytes, package->plan, package->media_bytes,
                                 package->index, error);
    if (status != BC_OK)
        bc_error_locate(error, "the index");
    free(index);
    return status;
}

/* Takes over `plan_file`, which is NULL if there was no memory for it. */
static bc_status create(uint8_t *plan_file, size_t plan_file_bytes, bc_package **created,
                        bc_error *error)
{
    bc_package *package = *created = plan_file ? malloc(sizeof *package) : NULL;
    if (!package) {
        free(plan_file);
        return bc_fail_memory(error);
    }
    *package =
        (bc_package){.plan_file = plan_file, .plan_file_bytes = plan_file_bytes, .media = -1};
    BC_TRY(bc_plan_decode(plan_file, plan_file_bytes, &package->plan, error));
    package->piece_count = bc_announcement_piece_count(package->plan, plan_file_bytes);
    package->index = bc_array_new(package->plan->segment_count, sizeof(bc_index_entry));
    return package->index ? BC_OK : bc_fail_memory(error);
}

static bc_status closed_on_failure(bc_status status, bc_package **package)
{
    if (status != BC_OK) {
        bc_package_close(*package);
        *package = NULL;
    }
    return status;
}

bc_status bc_package_open_parts(const uint8_t *plan_file, size_t plan_file_bytes, int media,
                                bc_package **package, bc_error *error)
{
    bc_status status =
        create(bc_array_copy(plan_file, plan_file_bytes, 1), plan_file_bytes, package, error);
    if (status == BC_OK) {
        (*package)->media = fcntl(media, F_DUPFD_CLOEXEC, 0);
        status = read_index(*package, error);
    }
    return closed_on_failure(status, package);
}

static bc_status open_once(const char *directory, bc_package **package, bool *lacks_media,
                           bc_error *error)
{
    char path[PATH_MAX + BC_MEDIA_NAME_BYTES], name[BC_MEDIA_NAME_BYTES];
    snprintf(path, sizeof path, "%s/%s", directory, BC_PLAN_FILE_NAME);
    uint8_t *plan_file;
    size_t plan_file_bytes;
    BC_TRY(bc_file_read(path, BC_MAX_PLAN_BYTES, &plan_file, &plan_file_bytes, error));

    bc_status status = create(plan_file, plan_file_bytes, package, error);
    if (status == BC_OK) {
        snprintf(path, sizeof path, "%s/%s", directory, bc_media_file_name((*package)->plan, name));
        (*package)->media = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if ((*package)->media < 0) {
            *lacks_media = errno == ENOENT;
            status =
                bc_fail(error, BC_ERR_INPUT, "cannot read the coded media: %s", strerror(errno));
        } else {
            status = read_index(*package, error);
        }
    }
    if (status != BC_OK)
        bc_error_locate(error, "%s", path);
    return closed_on_failure(status, package);
}

bc_status bc_package_open(const char *directory, bc_package **package, bc_error *error)
{
    *package = NULL;
    struct stat info;
    if (stat(directory, &info) != 0)
        return bc_fail(error, BC_ERR_INPUT, "cannot open the package %s: %s", directory,
                       strerror(errno));
    if (!S_ISDIR(info.st_mode))
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is not a package; name a folder that branchcast-pack has written",
                       directory);

    bool lacks_media = false;
    bc_status status = open_once(directory, package, &lacks_media, error);
    /* A repack may have replaced the plan, and removed its media, between our two reads. */
    return lacks_media ? open_once(directory, package, &lacks_media, error) : status;
}

void bc_package_close(bc_package *package)
{
    if (!package)
        return;
    if (package->media >= 0)
        close(package->media);
    bc_plan_destroy(package->plan);
    free(package->plan_file);
    free(package->index);
    free(package);
}

static bc_status verify_channel(const bc_package *package, uint32_t channel, uint8_t *symbols,
                                const bc_progress_hook *progress, bc_error *error)
{
    const bc_plan *plan = package->plan;
    const bc_index_entry *entry = &package->index[channel];
    uint32_t symbol_bytes = plan->timing.symbol_bytes;
    uint64_t slots = entry->size_bytes / symbol_bytes, checksum = 0;
    for (uint64_t slot = 0; slot < slots; slot += VERIFY_SYMBOLS) {
        uint32_t count = (uint32_t)BC_MIN(slots - slot, VERIFY_SYMBOLS);
        uint64_t offset_bytes = entry->offset_bytes + slot * symbol_bytes;
        BC_TRY(bc_progress_hook_call(progress, offset_bytes, package->media_bytes, error));
        BC_TRY(read_media(package->media, &(struct iovec){symbols, (size_t)count * symbol_bytes}, 1,
                          offset_bytes, error));
        checksum += bc_index_checksum(symbols, symbol_bytes, slot, count);
    }
    if (checksum != entry->checksum)
        return bc_fail(error, BC_ERR_DAMAGED,
                       "the coded media of channel %u (portion \"%s\") was altered; "
                       "pack the title again",
                       channel, plan->portions[plan->segments[channel].portion].name);
    return BC_OK;
}

bc_status bc_package_verify(const bc_package *package, const bc_progress_hook *progress,
                            bc_error *error)
{
    uint8_t *symbols = bc_array_new(VERIFY_SYMBOLS, package->plan->timing.symbol_bytes);
    bc_status status = symbols ? BC_OK : bc_fail_memory(error);
    for (uint32_t channel = 0; status == BC_OK && channel < package->plan->segment_count; channel++)
        status = verify_channel(package, channel, symbols, progress, error);
    free(symbols);
    return status;
}

size_t bc_package_packet_bytes(const bc_package *package)
{
    return BC_PACKET_HEADER_BYTES + (size_t)package->plan->timing.symbol_bytes;
}

/* A run is a part of a train that one read can fetch: it is short, and does not wrap round. */
static bc_status read_run(const bc_package *package, const bc_train *run, uint8_t *datagrams,
                          bc_error *error)
{
    const bc_plan *plan = package->plan;
    const bc_code *code = &plan->segments[run->object - 1].code;
    size_t packet_bytes = bc_package_packet_bytes(package);
    uint32_t symbol_bytes = plan->timing.symbol_bytes;

    struct iovec payloads[MOST_RUN_PACKETS];
    for (uint32_t i = 0; i < run->packets; i++)
        payloads[i] =
            (struct iovec){datagrams + i * packet_bytes + BC_PACKET_HEADER_BYTES, symbol_bytes};
    BC_TRY(read_media(package->media, payloads, run->packets,
                      package->index[run->object - 1].offset_bytes + run->first_slot * symbol_bytes,
                      error));

    bc_packet packet = {
        .session = bc_packet_session(plan->digest),
        .object = run->object,
        .source_symbols = code->source_symbols,
        .payload_bytes = symbol_bytes,
    };
    for (uint32_t i = 0; i < run->packets; i++) {
        uint8_t *datagram = datagrams + i * packet_bytes;
        packet.id = bc_code_slot_symbol(code, run->first_slot + i);
        packet.payload = datagram + BC_PACKET_HEADER_BYTES;
        bc_packet_write_header(&packet, datagram);
    }
    return BC_OK;
}

static void write_announcement(const bc_package *package, const bc_train *train, uint8_t *datagrams,
                               size_t *sizes_bytes)
{
    for (uint32_t i = 0; i < train->packets; i++) {
        uint32_t piece = (uint32_t)((train->first_slot + i) % package->piece_count);
        size_t size_bytes =
            bc_announcement_write(package->plan, package->plan_file, package->plan_file_bytes,
                                  piece, datagrams + i * bc_package_packet_bytes(package));
        if (sizes_bytes)
            sizes_bytes[i] = size_bytes;
    }
}

bc_status bc_package_read_train(const bc_package *package, const bc_train *train,
                                uint8_t *datagrams, size_t *sizes_bytes, bc_error *error)
{
    if (train->object == BC_OBJECT_ANNOUNCEMENT) {
        write_announcement(package, train, datagrams, sizes_bytes);
        return BC_OK;
    }
    size_t packet_bytes = bc_package_packet_bytes(package);
    uint64_t cycle_slots = bc_code_cycle_slots(&package->plan->segments[train->object - 1].code);
    for (uint32_t done = 0; done < train->packets;) {
        bc_train run = {.object = train->object,
                        .first_slot = (train->first_slot + done) % cycle_slots};
        uint32_t wanted = BC_MIN(train->packets - done, MOST_RUN_PACKETS);
        run.packets = (uint32_t)BC_MIN(wanted, cycle_slots - run.first_slot);
        BC_TRY(read_run(package, &run, datagrams + done * packet_bytes, error));
        done += run.packets;
    }
    for (uint32_t i = 0; sizes_bytes && i < train->packets; i++)
        sizes_bytes[i] = packet_bytes;
    return BC_OK;
}

void bc_package_read_ahead(const bc_package *package, const bc_train *train)
{
    if (train->object == BC_OBJECT_ANNOUNCEMENT)
        return;
    const bc_index_entry *entry = &package->index[train->object - 1];
    uint64_t symbol_bytes = package->plan->timing.symbol_bytes;
    uint64_t from_bytes = train->first_slot * symbol_bytes;
    uint64_t to_bytes = from_bytes + train->packets * symbol_bytes;
    bool wraps = to_bytes >= entry->size_bytes;
    if (entry->size_bytes <= READ_AHEAD_BYTES ||
        (!wraps && from_bytes / READ_AHEAD_BYTES == to_bytes / READ_AHEAD_BYTES))
        return;

    /* On entering one window, ask for the next. The cycle's last window may be very short. */
    uint64_t next_bytes = ((wraps ? 0 : to_bytes) / READ_AHEAD_BYTES + 1) * READ_AHEAD_BYTES;
    if (next_bytes < entry->size_bytes)
        posix_fadvise(package->media, (off_t)(entry->offset_bytes + next_bytes), READ_AHEAD_BYTES,
                      POSIX_FADV_WILLNEED);
    if (next_bytes + READ_AHEAD_BYTES >= entry->size_bytes)
        posix_fadvise(package->media, (off_t)entry->offset_bytes, READ_AHEAD_BYTES,
                      POSIX_FADV_WILLNEED);
}
