/* Decoding a plan, and checking all that its users rely on. */
#include "proto/plan/plan_file.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "proto/erasure/erasure.h"
#include "proto/plan/card.h"
#include "proto/plan/plan_media_file.h"
#include "proto/plan/policy_file.h"
#include "proto/plan/prompt_file.h"
#include "proto/plan/story_file.h"
#include "proto/schedule/lookahead.h"
#include "proto/ts.h"
#include "support/array.h"

/* A value of an enumeration that a later release may have added. */
static void refuse_unknown(bc_reader *reader, const char *what, uint32_t value)
{
    bc_reader_fail(reader, BC_ERR_UNSUPPORTED,
                   "it uses %s %u, which this release does not know; upgrade Branchcast", what,
                   value);
}

static uint32_t read_kind(bc_reader *reader, const bc_node *node, const char *key, uint32_t least,
                          uint32_t last_known)
{
    uint32_t kind = bc_read_count(reader, node, key, least, UINT32_MAX);
    if (kind <= last_known)
        return kind;
    refuse_unknown(reader, key, kind);
    return least;
}

static void read_timing(bc_reader *reader, const bc_node *root, bc_timing *timing)
{
    const bc_node *map = bc_read_map(reader, root, "network");
    bc_network *network = &timing->network;
    network->loss = bc_read_real(reader, map, "loss", 0, 1);
    network->burst_s = bc_read_real(reader, map, "burst", 0, BC_MAX_DURATION_S);
    network->join_s = bc_read_real(reader, map, "join_latency", 0, BC_MAX_DURATION_S);
    network->leave_s = bc_read_real(reader, map, "leave_latency", 0, BC_MAX_DURATION_S);
    network->jitter_s = bc_read_real(reader, map, "jitter", 0, BC_MAX_DURATION_S);
    network->confidence = bc_read_real(reader, map, "confidence", 0, 1);
    network->mtu = bc_read_count(reader, map, "mtu", BC_MIN_MTU, BC_MAX_MTU);
    timing->format = reader->version;
    if (timing->format >= 2) {
        network->worst_loss = bc_read_real(reader, map, "worst_loss", 0, 1);
        network->decode_bps = bc_read_real(reader, map, "decode_rate", BC_MIN_RATE_BPS, DBL_MAX);
    }
    if (timing->format >= 3 && bc_node_find(map, "on_demand"))
        network->on_demand = bc_read_count(reader, map, "on_demand", 0, 1);

    timing->bitrate_bps = bc_read_real(reader, root, "bitrate", BC_MIN_RATE_BPS, BC_MAX_RATE_BPS);
    timing->channel_rate = bc_read_real(reader, root, "channel_rate", DBL_MIN, DBL_MAX);
    double channel_bps = timing->bitrate_bps * timing->channel_rate;
    bc_reader_require(reader, channel_bps >= BC_MIN_RATE_BPS && channel_bps <= BC_MAX_RATE_BPS,
                      "its channels' bit rate is out of range");
    timing->symbol_bytes =
        bc_read_count(reader, root, "symbol_size", bc_timing_largest_symbol_bytes(BC_MIN_MTU),
                      bc_timing_largest_symbol_bytes(network->mtu));
    timing->train_packets =
        bc_read_count(reader, root, "train", 1, bc_timing_longest_train(timing->symbol_bytes));
}

static void read_code(bc_reader *reader, const bc_node *array, const bc_timing *timing,
                      bc_segment *segment)
{
    bc_code *code = &segment->code;
    code->listen_slots = bc_read_uint(reader, bc_node_item(array, 3), NULL, 1, UINT64_C(1) << 48);
    uint32_t scheme = bc_read_count(reader, bc_node_item(array, 4), NULL, 1, UINT32_MAX);
    if (!bc_erasure_find_scheme(scheme))
        refuse_unknown(reader, "erasure code", scheme);
    bc_reader_require(reader, timing->format >= 2 || scheme == BC_SCHEME_CAUCHY_RS,
                      "its erasure code is not one that version 1 has");
    code->scheme = (bc_scheme)scheme;
    code->blocks = bc_read_count(reader, bc_node_item(array, 5), NULL, 1, BC_MAX_BLOCKS);
    code->source_symbols = bc_read_count(reader, bc_node_item(array, 6), NULL, 1, UINT16_MAX);
    code->total_symbols =
        bc_read_count(reader, bc_node_item(array, 7), NULL, code->source_symbols, UINT16_MAX + 1);
    bc_reader_require(reader,
                      bc_erasure_code_is_valid(code, timing->symbol_bytes) &&
                          bc_layout_fits(timing, segment->size_bytes, code) &&
                          code->listen_slots >= (uint64_t)code->blocks * code->source_symbols,
                      "a segment's code does not fit its size");
}

/* How much of the plan's growing arrays is allocated, and how many roots have been read. */
typedef struct array_sizes {
    size_t segment_room;
    size_t timing_room;
    size_t root_room;
    uint32_t root_count;
    bool looks_ahead;
} array_sizes;

static void read_roots(bc_reader *reader, const bc_node *node, bc_plan *plan, uint32_t segment,
                       array_sizes *sizes)
{
    uint32_t count = bc_plan_layout(plan, segment).root_count;
    size_t size_bytes = count * sizeof *plan->roots;
    const uint8_t *roots = bc_read_bytes(reader, node, NULL, size_bytes, size_bytes, &size_bytes);
    if (!roots)
        return;
    if (!bc_array_reserve(&plan->roots, &sizes->root_room, (size_t)sizes->root_count + count,
                          sizeof *plan->roots)) {
        bc_reader_fail(reader, BC_ERR_MEMORY, "out of memory");
        return;
    }
    memcpy(plan->roots + sizes->root_count, roots, size_bytes);
    plan->segments[segment].first_root = sizes->root_count;
    sizes->root_count += count;
}

static void read_segment(bc_reader *reader, const bc_node *node, bc_plan *plan, uint32_t index,
                         array_sizes *sizes)
{
    bc_segment *segment = &plan->segments[index];
    uint32_t items;
    const bc_node *array = bc_read_array(reader, node, NULL, UINT32_MAX, &items);
    segment->start_s = bc_read_real(reader, bc_node_item(array, 0), NULL, 0, BC_MAX_DURATION_S);
    segment->size_bytes = bc_read_uint(reader, bc_node_item(array, 1), NULL, 1, BC_MAX_TITLE_BYTES);
    read_code(reader, array, &plan->timing, segment);
    if (sizes->looks_ahead)
        plan->lookahead.timings[index] = bc_timing_at_rate(
            &plan->timing,
            bc_read_real(reader, bc_node_item(array, 8), NULL,
                         BC_MIN_RATE_BPS / plan->timing.bitrate_bps, plan->timing.channel_rate));
    if (reader->status != BC_OK)
        return;
    if (plan->timing.format >= 2)
        read_roots(reader, bc_node_item(array, 2), plan, index, sizes);
    else
        bc_read_fixed_bytes(reader, bc_node_item(array, 2), NULL, segment->digest, BC_DIGEST_BYTES);
    segment->cost =
        bc_timing_cost(bc_plan_timing(plan, index), segment->size_bytes, &segment->code);
    bc_reader_require(reader, segment->cost.hold_s <= BC_MAX_PLAN_TIME_S,
                      "a segment takes too long to send");
}

static void read_segments(bc_reader *reader, const bc_node *map, bc_plan *plan, uint32_t index,
                          array_sizes *sizes)
{
    bc_portion *portion = &plan->portions[index];
    uint32_t count;
    const bc_node *array =
        bc_read_array(reader, map, "segments", BC_MAX_CHANNELS - plan->segment_count, &count);
    bc_reader_require(reader, count > 0, "a portion has no segment");
    if (!bc_array_reserve(&plan->segments, &sizes->segment_room, plan->segment_count + count,
                          sizeof(bc_segment)) ||
        (sizes->looks_ahead && !bc_array_reserve(&plan->lookahead.timings, &sizes->timing_room,
                                                 plan->segment_count + count, sizeof(bc_timing))))
        bc_reader_fail(reader, BC_ERR_MEMORY, "out of memory");
    if (reader->status != BC_OK)
        return;

    portion->first_segment = plan->segment_count;
    portion->segment_count = count;
    plan->segment_count += count;
    bc_segment *segments = &plan->segments[portion->first_segment];
    for (uint32_t i = 0; i < count; i++) {
        segments[i] = (bc_segment){.portion = index, .offset_bytes = portion->size_bytes};
        read_segment(reader, bc_node_item(array, i), plan, portion->first_segment + i, sizes);
        portion->size_bytes += segments[i].size_bytes;
    }
    for (uint32_t i = 0; i < count; i++) {
        double end_s = i + 1 < count ? segments[i + 1].start_s : portion->duration_s;
        segments[i].duration_s = end_s - segments[i].start_s;
        bc_reader_require(reader,
                          segments[i].duration_s >= 0 && (i > 0 || segments[i].start_s == 0),
                          "a portion's segments are out of order");
    }
}

static void read_successors(bc_reader *reader, const bc_node *map, uint32_t portion_count,
                            bc_portion *portion)
{
    const bc_node *array =
        bc_read_pairs(reader, map, "next", BC_MAX_SUCCESSORS, &portion->successor_count);
    portion->successors =
        bc_reader_allocate(reader, &portion->successor_count, sizeof(bc_successor));
    for (uint32_t i = 0; i < portion->successor_count; i++) {
        bc_successor *next = &portion->successors[i];
        next->portion =
            bc_read_count(reader, bc_node_item(array, 2 * i), NULL, 0, portion_count - 1);
        next->weight = bc_read_real(reader, bc_node_item(array, 2 * i + 1), NULL, 0, DBL_MAX);
        for (uint32_t earlier = 0; earlier < i; earlier++)
            bc_reader_require(reader, portion->successors[earlier].portion != next->portion,
                              "a portion lists a successor twice");
    }
}

static void read_portions(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    const bc_node *array =
        bc_read_array(reader, root, "portions", BC_MAX_PORTIONS, &plan->portion_count);
    plan->portions = bc_reader_allocate(reader, &plan->portion_count, sizeof(bc_portion));
    bc_reader_require(reader, plan->portion_count > 0, "it has no portion");
    array_sizes sizes = {.looks_ahead = reader->version >= 3 && bc_node_find(root, "look_ahead") &&
                                        read_kind(reader, root, "look_ahead", 0, 1)};
    uint64_t title_bytes = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(array, i), NULL);
        bc_portion *portion = &plan->portions[i];
        portion->name = bc_read_text(reader, map, "name", BC_MAX_NAME_BYTES);
        portion->content = read_kind(reader, map, "content", 0, BC_CONTENT_MEDIA);
        portion->duration_s = bc_read_real(reader, map, "duration", DBL_MIN, BC_MAX_DURATION_S);
        portion->choose_by_s = bc_read_real(reader, map, "choose_by", 0, BC_MAX_PLAN_TIME_S);
        read_successors(reader, map, plan->portion_count, portion);
        read_segments(reader, map, plan, i, &sizes);
        bc_prompt_read(reader, map, plan->portion_count, &portion->prompt);
        bc_key_frames_read(reader, map, portion);
        bc_reader_require(reader,
                          portion->content != BC_CONTENT_MEDIA ||
                              portion->size_bytes % BC_TS_PACKET_BYTES == 0,
                          "a media portion is not whole transport packets");
        title_bytes += portion->size_bytes;
    }
    bc_reader_require(reader, title_bytes <= BC_MAX_TITLE_BYTES, "its media is too large");
}

static uint32_t *read_indices(bc_reader *reader, const bc_node *map, const char *key,
                              uint32_t bound, uint32_t *count)
{
    const bc_node *array = bc_read_array(reader, map, key, BC_MAX_PATH_LENGTH, count);
    uint32_t *indices = bc_reader_allocate(reader, count, sizeof *indices);
    for (uint32_t i = 0; i < *count; i++)
        indices[i] = bc_read_count(reader, bc_node_item(array, i), NULL, 0, bound - 1);
    return indices;
}

/* `seen_by` has, for each portion, the last client whose path was found to hold it. */
static void check_client(bc_reader *reader, const bc_plan *plan, const bc_client *client,
                         const bc_client **seen_by)
{
    uint32_t downloads = 0;
    for (uint32_t step = 0; step < client->path_length; step++) {
        uint32_t portion = client->path[step];
        if (seen_by[portion] != client)
            downloads += plan->portions[portion].segment_count;
        seen_by[portion] = client;
    }
    bc_reader_require(reader, downloads == client->download_count,
                      "a client's lanes do not match its path");
    if (bc_plan_looks_ahead(plan))
        bc_reader_require(reader, client->path_length == 0,
                          "it looks ahead, but a client has a path");
    else
        bc_reader_require(reader,
                          client->path_length > 0 || bc_plan_find_policy(plan, client->capacity),
                          "a client has neither a path nor a policy");
}

static void read_clients(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    const bc_node *array =
        bc_read_array(reader, root, "clients", BC_MAX_CLIENTS, &plan->client_count);
    plan->clients = bc_reader_allocate(reader, &plan->client_count, sizeof(bc_client));
    bc_reader_require(reader, plan->client_count > 0, "it has no client");
    uint32_t portion_count = plan->portion_count;
    const bc_client **seen_by =
        bc_reader_allocate(reader, &portion_count, sizeof(const bc_client *));
    for (uint32_t i = 0; i < plan->client_count && reader->status == BC_OK; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(array, i), NULL);
        bc_client *client = &plan->clients[i];
        client->name = bc_read_text(reader, map, "name", BC_MAX_NAME_BYTES);
        client->capacity = bc_read_count(reader, map, "capacity", 1, UINT32_MAX);
        client->weight = bc_read_real(reader, map, "weight", 0, DBL_MAX);
        client->delay_s = bc_read_real(reader, map, "delay", 0, BC_MAX_PLAN_TIME_S);
        client->path = read_indices(reader, map, "path", plan->portion_count, &client->path_length);
        client->lane_of =
            read_indices(reader, map, "lanes", BC_MIN(client->capacity, BC_MAX_CAPACITY),
                         &client->download_count);
        check_client(reader, plan, client, seen_by);
    }
    free(seen_by);
}

static void read_groups(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    size_t size_bytes;
    const uint8_t *bytes = bc_read_bytes(reader, root, "group", 4, 16, &size_bytes);
    plan->group = bc_address_from_bytes(bytes, size_bytes);
    bc_reader_require(reader, bc_address_is_group_range(&plan->group, plan->segment_count + 1),
                      "its groups are not all multicast addresses");
    plan->port = (uint16_t)bc_read_count(reader, root, "port", 1, UINT16_MAX);
}

static void read_encryption(bc_reader *reader, const bc_node *root, bc_encryption *encryption)
{
    if (reader->version < 2 || !bc_node_find(root, "encryption"))
        return;
    const bc_node *map = bc_read_map(reader, root, "encryption");
    encryption->kind = read_kind(reader, map, "cipher", 1, BC_CIPHER_AES_256_CTR);
    bc_read_fixed_bytes(reader, map, "salt", encryption->salt, sizeof encryption->salt);
    bc_read_fixed_bytes(reader, map, "key_check", encryption->key_check,
                        sizeof encryption->key_check);
}

static void verify_lookahead(bc_reader *reader, bc_plan *plan)
{
    bc_reader_require(reader,
                      plan->choice == BC_CHOICE_AT_BRANCH && plan->start != BC_NONE &&
                          plan->policy_count == 0,
                      "it looks ahead, but is not a walk from a start");
    if (reader->status != BC_OK)
        return;
    bc_error fault;
    bc_status status = bc_lookahead_measure(plan, &fault);
    if (status == BC_OK)
        status = bc_lookahead_check_clients(plan, &fault);
    if (status != BC_OK)
        bc_reader_fail(reader, status == BC_ERR_INFEASIBLE ? BC_ERR_DAMAGED : status, "%s",
                       fault.message);
}

static void read_plan(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    plan->title = bc_read_text(reader, root, "title", BC_MAX_NAME_BYTES);
    plan->choice = read_kind(reader, root, "choice", 0, BC_CHOICE_AT_BRANCH);
    read_timing(reader, root, &plan->timing);
    read_portions(reader, root, plan);
    plan->start = bc_node_find(root, "start")
                      ? bc_read_count(reader, root, "start", 0, plan->portion_count - 1)
                      : BC_NONE;
    bc_tracks_read(reader, root, plan);
    bc_card_read(reader, root, &plan->card);
    read_encryption(reader, root, &plan->encryption);
    read_groups(reader, root, plan);
    bc_story_read(reader, root, plan);
    bc_policies_read(reader, root, plan);
    read_clients(reader, root, plan);
    if (bc_plan_looks_ahead(plan))
        verify_lookahead(reader, plan);
}

bc_status bc_plan_decode(const uint8_t *bytes, size_t size_bytes, bc_plan **plan, bc_error *error)
{
    *plan = NULL;
    if (size_bytes > BC_MAX_PLAN_BYTES)
        return bc_fail(error, BC_ERR_LIMIT, "a plan may have at most %u MiB",
                       BC_MAX_PLAN_BYTES >> 20);
    uint8_t digest[BC_DIGEST_BYTES];
    if (!bc_digest(bytes, size_bytes, digest))
        return bc_fail_crypto(error, "SHA-256");
    bc_plan *decoded = calloc(1, sizeof *decoded);
    if (!decoded)
        return bc_fail_memory(error);
    memcpy(decoded->digest, digest, sizeof digest);

    bc_reader reader;
    if (bc_reader_open_sealed(&reader, bytes, size_bytes, BC_PLAN_FORMAT, BC_PLAN_VERSION, error) ==
        BC_OK)
        read_plan(&reader, reader.root, decoded);
    bc_status status = bc_reader_close(&reader);
    if (status == BC_OK) {
        *plan = decoded;
        return BC_OK;
    }
    if (status != BC_ERR_MEMORY)
        bc_error_locate(error, "the plan cannot be used");
    bc_plan_destroy(decoded);
    return status;
}
