/* Building packets from a package. */
#include "sender/package/package.h"

#include <fcntl.h>

#include "proto/wire/announcement.h"
#include "support/array.h"

#define MOST_RUN_PACKETS 64

/* Read-ahead asks for this many symbols from each place in the file that a channel is reading. */
#define WINDOW_SYMBOLS 192

size_t bc_package_packet_bytes(const bc_package *package)
{
    return BC_PACKET_HEADER_BYTES + (size_t)package->plan->timing.symbol_bytes;
}

double bc_package_wire_bps(const bc_package *package)
{
    const bc_plan *plan = package->plan;
    return bc_plan_wire_bps(plan, plan->group.version) +
           bc_announcement_wire_bps(plan, package->plan_file_bytes, plan->group.version);
}

typedef struct payload {
    uint64_t offset_bytes; /* in the file */
    uint8_t *bytes;
} payload;

/* Payloads that lie side by side in the file take one read, in whatever order they are sent. */
static bc_status read_payloads(const bc_package *package, payload *payloads, uint32_t count,
                               bc_error *error)
{
    for (uint32_t i = 1; i < count; i++) {
        payload moving = payloads[i];
        uint32_t place = i;
        for (; place > 0 && payloads[place - 1].offset_bytes > moving.offset_bytes; place--)
            payloads[place] = payloads[place - 1];
        payloads[place] = moving;
    }
    uint32_t symbol_bytes = package->plan->timing.symbol_bytes;
    struct iovec parts[MOST_RUN_PACKETS];
    for (uint32_t first = 0, i = 0; i < count; i++) {
        parts[i] = (struct iovec){payloads[i].bytes, symbol_bytes};
        if (i + 1 < count &&
            payloads[i + 1].offset_bytes == payloads[i].offset_bytes + symbol_bytes)
            continue;
        BC_TRY(bc_package_read_file(package, parts + first, i + 1 - first,
                                    payloads[first].offset_bytes, error));
        first = i + 1;
    }
    return BC_OK;
}

void bc_package_write_headers(const bc_package *package, const bc_train *train, uint8_t *datagrams)
{
    const bc_plan *plan = package->plan;
    const bc_code *code = &plan->segments[train->object - 1].code;
    bc_packet packet = {
        .session = bc_packet_session(plan->digest),
        .object = train->object,
        .source_symbols = code->source_symbols,
        .payload_bytes = plan->timing.symbol_bytes,
        .lease_ms = train->lease_ms,
    };
    for (uint32_t i = 0; i < train->packets; i++) {
        uint8_t *datagram = datagrams + i * bc_package_packet_bytes(package);
        packet.id = bc_code_slot_symbol(code, (train->first_slot + i) % bc_code_cycle_slots(code));
        packet.payload = datagram + BC_PACKET_HEADER_BYTES;
        bc_packet_write_header(&packet, datagram);
    }
}

/* A run is a part of a train that is short, and does not wrap round. */
static bc_status read_run(const bc_package *package, const bc_train *run, uint8_t *datagrams,
                          bc_error *error)
{
    const bc_code *code = &package->plan->segments[run->object - 1].code;
    payload payloads[MOST_RUN_PACKETS];
    for (uint32_t i = 0; i < run->packets; i++) {
        bc_symbol_id id = bc_code_slot_symbol(code, run->first_slot + i);
        payloads[i] =
            (payload){bc_media_map_offset(&package->map, run->object - 1, id),
                      datagrams + i * bc_package_packet_bytes(package) + BC_PACKET_HEADER_BYTES};
    }
    BC_TRY(read_payloads(package, payloads, run->packets, error));
    bc_package_write_headers(package, run, datagrams);
    return BC_OK;
}

static void write_announcement(const bc_package *package, const bc_train *train, uint8_t *datagrams,
                               size_t *sizes_bytes)
{
    for (uint32_t i = 0; i < train->packets; i++) {
        uint32_t fragment = (uint32_t)((train->first_slot + i) % package->fragment_count);
        size_t size_bytes =
            bc_announcement_write(package->plan, package->plan_file, package->plan_file_bytes,
                                  fragment, datagrams + i * bc_package_packet_bytes(package));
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
                        .first_slot = (train->first_slot + done) % cycle_slots,
                        .lease_ms = train->lease_ms};
        uint32_t wanted = BC_MIN(train->packets - done, MOST_RUN_PACKETS);
        run.packets = (uint32_t)BC_MIN(wanted, cycle_slots - run.first_slot);
        BC_TRY(read_run(package, &run, datagrams + done * packet_bytes, error));
        done += run.packets;
    }
    for (uint32_t i = 0; sizes_bytes && i < train->packets; i++)
        sizes_bytes[i] = packet_bytes;
    return BC_OK;
}

static void advise(const bc_package *package, uint32_t channel, bc_symbol_id first,
                   uint64_t symbols)
{
    posix_fadvise(package->media, (off_t)bc_media_map_offset(&package->map, channel, first),
                  (off_t)(symbols * package->plan->timing.symbol_bytes), POSIX_FADV_WILLNEED);
}

/* Asks for the slots from `first` up to `end`, which are whole rows in version 2. */
static void advise_slots(const bc_package *package, uint32_t channel, uint64_t first, uint64_t end)
{
    const bc_code *code = &package->plan->segments[channel].code;
    uint64_t source_end = BC_MIN(end, (uint64_t)code->source_symbols * code->blocks);
    if (package->plan->timing.format >= 2 && first < source_end) {
        for (uint32_t block = 0; block < code->blocks; block++)
            advise(package, channel, (bc_symbol_id){block, (uint32_t)(first / code->blocks)},
                   (source_end - first) / code->blocks);
        first = source_end;
    }
    if (first < end)
        advise(package, channel, bc_code_slot_symbol(code, first), end - first);
}

void bc_package_read_ahead(const bc_package *package, const bc_train *train)
{
    if (train->object == BC_OBJECT_ANNOUNCEMENT)
        return;
    uint32_t channel = train->object - 1;
    const bc_code *code = &package->plan->segments[channel].code;
    uint64_t window =
        (uint64_t)WINDOW_SYMBOLS * (package->plan->timing.format >= 2 ? code->blocks : 1);
    uint64_t cycle = bc_code_cycle_slots(code);
    if (cycle <= window)
        return;

    /*
     * Early in one window, ask for the next. Each channel does so at a place of its own, or alike
     * ones would all ask within one period and hold up the trains behind them.
     */
    uint64_t end = (train->first_slot + train->packets) % cycle;
    uint64_t first = end < train->first_slot ? 0 : train->first_slot;
    uint64_t place = channel % (window / 2);
    uint64_t next = (end + window - 1 - place) / window * window;
    if (next == (first + window - 1 - place) / window * window)
        return;
    if (next < cycle)
        advise_slots(package, channel, next, BC_MIN(next + window, cycle));
    if (next + window >= cycle)
        advise_slots(package, channel, 0, window);
}
