#include "proto/wire/announcement.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "proto/plan/document.h"
#include "support/array.h"

enum {
    VERSION = 1,
    FRAME_BYTES = 48, /* room for the map around a fragment's data */
    LEAST_FRAGMENT_BYTES = 64,
    MAX_MISMATCHES = 8, /* then the fragments held are more likely wrong than those arriving */
};

#define PROMISE_SHARE 0.1 /* that one cycle should take */

typedef struct fragment {
    size_t file_bytes;
    uint32_t fragment_bytes;
    const uint8_t *data;
    size_t data_bytes;
} fragment;

static uint32_t count_fragments(size_t file_bytes, uint32_t fragment_bytes)
{
    return (uint32_t)((file_bytes + fragment_bytes - 1) / fragment_bytes);
}

uint32_t bc_announcement_fragment_count(const bc_plan *plan, size_t file_bytes)
{
    return count_fragments(file_bytes, plan->timing.symbol_bytes - FRAME_BYTES);
}

double bc_announcement_slot_s(const bc_plan *plan, uint32_t fragment_count)
{
    double lanes = BC_ANNOUNCE_SHARE * bc_plan_bandwidth(plan) / plan->timing.channel_rate;
    double delay_s = INFINITY, lane_slot_s = bc_timing_slot_s(&plan->timing);
    for (uint32_t i = 0; i < plan->client_count; i++) {
        lanes = fmin(lanes, plan->clients[i].capacity);
        delay_s = fmin(delay_s, plan->clients[i].delay_s);
    }
    double wanted_s = fmax(PROMISE_SHARE * delay_s, BC_TRAIN_S);
    return fmin(fmax(BC_ANNOUNCE_PERIOD_S / fragment_count, lane_slot_s),
                fmax(wanted_s / fragment_count, lane_slot_s / lanes));
}

double bc_announcement_wire_bps(const bc_plan *plan, uint64_t plan_bytes, int ip_version)
{
    if (plan->timing.network.ideal)
        return 0;
    uint32_t fragments = bc_announcement_fragment_count(plan, plan_bytes);
    return bc_timing_wire_bps(&plan->timing, ip_version) * bc_timing_slot_s(&plan->timing) /
           bc_announcement_slot_s(plan, fragments);
}

/*
 * Fragments have no repair, so a lost one must come round again. After r rounds at loss p, all n
 * have arrived with chance (1 - p^r)^n, whose logarithm is linear in the time within a round.
 */
double bc_announcement_fetch_s(const bc_plan *plan, size_t file_bytes)
{
    const bc_network *network = &plan->timing.network;
    uint32_t count = bc_announcement_fragment_count(plan, file_bytes);
    double even = log(0.5) / count, rounds = 1;
    if (log1p(-network->loss) < even) {
        double whole = floor(log(-expm1(even)) / log(network->loss));
        double before = log1p(-pow(network->loss, whole)),
               after = log1p(-pow(network->loss, whole + 1));
        rounds = whole + (even - before) / (after - before);
    }
    return network->join_s + rounds * count * bc_announcement_slot_s(plan, count);
}

size_t bc_announcement_write(const bc_plan *plan, const uint8_t *file, size_t file_bytes,
                             uint32_t index, uint8_t *datagram)
{
    uint32_t fragment_bytes = plan->timing.symbol_bytes - FRAME_BYTES;
    size_t offset_bytes = (size_t)index * fragment_bytes;
    assert(offset_bytes < file_bytes);

    /* The frame always fits, so the writer never tries to grow this buffer. */
    bc_writer writer = {.bytes = datagram + BC_PACKET_HEADER_BYTES,
                        .room_bytes = plan->timing.symbol_bytes};
    bc_write_map(&writer, NULL, 4);
    bc_write_uint(&writer, "version", VERSION);
    bc_write_uint(&writer, "size", file_bytes);
    bc_write_uint(&writer, "piece", fragment_bytes);
    bc_write_bytes(&writer, "data", file + offset_bytes,
                   BC_MIN(fragment_bytes, file_bytes - offset_bytes));

    bc_packet packet = {
        .session = bc_packet_session(plan->digest),
        .object = BC_OBJECT_ANNOUNCEMENT,
        .id = {.block = index},
        .source_symbols = 1,
        .payload = writer.bytes,
        .payload_bytes = writer.size_bytes,
    };
    bc_packet_write_header(&packet, datagram);
    return BC_PACKET_HEADER_BYTES + writer.size_bytes;
}

static bc_status read_fragment(const bc_packet *packet, fragment *out)
{
    bc_reader reader;
    bc_reader_open(&reader, packet->payload, packet->payload_bytes, NULL);
    if (bc_read_uint(&reader, reader.root, "version", VERSION, UINT64_MAX) > VERSION)
        bc_reader_fail(&reader, BC_ERR_UNSUPPORTED, "it is of a later version");
    out->file_bytes = bc_read_uint(&reader, reader.root, "size", 1, BC_MAX_PLAN_BYTES);
    out->fragment_bytes =
        (uint32_t)bc_read_uint(&reader, reader.root, "piece", LEAST_FRAGMENT_BYTES, BC_MAX_MTU);
    out->data =
        bc_read_bytes(&reader, reader.root, "data", 1, out->fragment_bytes, &out->data_bytes);
    BC_TRY(bc_reader_close(&reader));

    uint64_t offset_bytes = (uint64_t)packet->id.block * out->fragment_bytes;
    if (offset_bytes >= out->file_bytes ||
        out->data_bytes != BC_MIN(out->fragment_bytes, out->file_bytes - offset_bytes))
        return BC_ERR_DAMAGED;
    return BC_OK;
}

static bc_status begin_file(bc_announcement *announcement, const fragment *first)
{
    bc_announcement_clear(announcement);
    announcement->file_bytes = first->file_bytes;
    announcement->fragment_bytes = first->fragment_bytes;
    announcement->missing = count_fragments(first->file_bytes, first->fragment_bytes);
    announcement->file = malloc(first->file_bytes);
    announcement->held = bc_array_new(announcement->missing, 1);
    if (announcement->file && announcement->held)
        return BC_OK;
    bc_announcement_clear(announcement);
    return BC_ERR_MEMORY;
}

static bc_status check_file(bc_announcement *announcement)
{
    uint8_t digest[BC_DIGEST_BYTES];
    if (!bc_digest(announcement->file, announcement->file_bytes, digest))
        return BC_ERR_CRYPTO;
    if (memcmp(digest, announcement->digest, sizeof digest) == 0)
        return BC_OK;
    bc_announcement_clear(announcement);
    return BC_ERR_STALE;
}

bc_status bc_announcement_add(bc_announcement *announcement, const bc_packet *packet)
{
    fragment arrived;
    BC_TRY(read_fragment(packet, &arrived));
    bool fits = announcement->file && arrived.file_bytes == announcement->file_bytes &&
                arrived.fragment_bytes == announcement->fragment_bytes;
    if (!fits) {
        if (announcement->file && ++announcement->mismatches <= MAX_MISMATCHES)
            return BC_ERR_DAMAGED;
        BC_TRY(begin_file(announcement, &arrived));
    }
    announcement->mismatches = 0;

    uint32_t index = packet->id.block;
    if (!announcement->held[index]) {
        memcpy(announcement->file + (size_t)index * arrived.fragment_bytes, arrived.data,
               arrived.data_bytes);
        announcement->held[index] = 1;
        announcement->missing--;
    }
    return announcement->missing ? BC_AGAIN : check_file(announcement);
}

void bc_announcement_clear(bc_announcement *announcement)
{
    free(announcement->file);
    free(announcement->held);
    bc_announcement cleared = {0};
    memcpy(cleared.digest, announcement->digest, sizeof cleared.digest);
    *announcement = cleared;
}
