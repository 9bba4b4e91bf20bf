/* Decoding a plan, and checking all that its users rely on. */
#include "proto/plan_file.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/digest.h"
#include "proto/document.h"
#include "proto/ts.h"
#include "support/array.h"

/* No time in a plan is longer than this. Sums of them stay far within a 64-bit clock. */
#define LONGEST_S 1e9

static void require(bc_reader *reader, bool holds, const char *fault)
{
    if (!holds)
        bc_reader_fail(reader, BC_ERR_DAMAGED, "%s", fault);
}

static uint32_t read_count(bc_reader *reader, const bc_node *node, const char *key, uint32_t least,
                           uint32_t most)
{
    return (uint32_t)bc_read_uint(reader, node, key, least, most);
}

/* An enumeration, to which later releases may add. */
static uint32_t read_kind(bc_reader *reader, const bc_node *node, const char *key, uint32_t least,
                          uint32_t last_known)
{
    uint32_t kind = read_count(reader, node, key, least, UINT32_MAX);
    if (kind <= last_known)
        return kind;
    bc_reader_fail(reader, BC_ERR_UNSUPPORTED,
                   "it uses %s %u, which this release does not know; upgrade Branchcast",
                   key ? key : "erasure code", kind);
    return least;
}

/* Zeroed room for `*count` items. If there is none, the count becomes 0. */
static void *allocate(bc_reader *reader, uint32_t *count, size_t item_bytes)
{
    void *items = bc_array_new(*count, item_bytes);
    if (!items) {
        bc_reader_fail(reader, BC_ERR_MEMORY, "out of memory");
        *count = 0;
    }
    return items;
}

/* A flat array of pairs. */
static const bc_node *read_pairs(bc_reader *reader, const bc_node *node, const char *key,
                                 uint32_t most_pairs, uint32_t *pairs)
{
    const bc_node *array = bc_read_array(reader, node, key, 2 * most_pairs, pairs);
    require(reader, *pairs % 2 == 0, "a list of pairs in it has an odd length");
    *pairs /= 2;
    return array;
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
    network->mtu = read_count(reader, map, "mtu", BC_MIN_MTU, BC_MAX_MTU);

    timing->bitrate_bps = bc_read_real(reader, root, "bitrate", BC_MIN_RATE_BPS, BC_MAX_RATE_BPS);
    timing->channel_rate = bc_read_real(reader, root, "channel_rate", DBL_MIN, DBL_MAX);
    double channel_bps = timing->bitrate_bps * timing->channel_rate;
    require(reader, channel_bps >= BC_MIN_RATE_BPS && channel_bps <= BC_MAX_RATE_BPS,
            "its channels' bit rate is out of range");
    timing->symbol_bytes =
        read_count(reader, root, "symbol_size", bc_timing_largest_symbol_bytes(BC_MIN_MTU),
                   bc_timing_largest_symbol_bytes(network->mtu));
    timing->train_packets =
        read_count(reader, root, "train", 1, bc_timing_longest_train(timing->symbol_bytes));
}

static void read_segment(bc_reader *reader, const bc_node *node, const bc_timing *timing,
                         bc_segment *segment)
{
    uint32_t items;
    size_t digest_bytes;
    const bc_node *array = bc_read_array(reader, node, NULL, UINT32_MAX, &items);
    segment->start_s = bc_read_real(reader, bc_node_item(array, 0), NULL, 0, BC_MAX_DURATION_S);
    segment->size_bytes = bc_read_uint(reader, bc_node_item(array, 1), NULL, 1, BC_MAX_TITLE_BYTES);
    const uint8_t *digest = bc_read_bytes(reader, bc_node_item(array, 2), NULL, BC_DIGEST_BYTES,
                                          BC_DIGEST_BYTES, &digest_bytes);
    if (digest)
        memcpy(segment->digest, digest, BC_DIGEST_BYTES);

    bc_code *code = &segment->code;
    code->listen_slots = bc_read_uint(reader, bc_node_item(array, 3), NULL, 1, UINT64_C(1) << 48);
    code->scheme = read_kind(reader, bc_node_item(array, 4), NULL, 1, BC_SCHEME_CAUCHY_RS);
    code->blocks = read_count(reader, bc_node_item(array, 5), NULL, 1, BC_MAX_BLOCKS);
    code->source_symbols =
        read_count(reader, bc_node_item(array, 6), NULL, 1, BC_MAX_BLOCK_SYMBOLS);
    code->total_symbols = read_count(reader, bc_node_item(array, 7), NULL, code->source_symbols,
                                     BC_MAX_BLOCK_SYMBOLS);

    uint32_t media_bytes = bc_code_block_media_bytes(code, timing->symbol_bytes);
    require(reader,
            code->blocks == (segment->size_bytes - 1) / media_bytes + 1 &&
                code->listen_slots >= (uint64_t)code->blocks * code->source_symbols,
            "a segment's code does not fit its size");
    segment->cost = bc_timing_cost(timing, segment->size_bytes, code);
    require(reader, segment->cost.hold_s <= LONGEST_S, "a segment takes too long to send");
}

static void read_segments(bc_reader *reader, const bc_node *map, bc_plan *plan, uint32_t index,
                          size_t *room)
{
    bc_portion *portion = &plan->portions[index];
    uint32_t count;
    const bc_node *array =
        bc_read_array(reader, map, "segments", BC_MAX_CHANNELS - plan->segment_count, &count);
    require(reader, count > 0, "a portion has no segment");
    if (!bc_array_reserve(&plan->segments, room, plan->segment_count + count, sizeof(bc_segment)))
        bc_reader_fail(reader, BC_ERR_MEMORY, "out of memory");
    if (reader->status != BC_OK)
        return;

    portion->first_segment = plan->segment_count;
    portion->segment_count = count;
    plan->segment_count += count;
    bc_segment *segments = &plan->segments[portion->first_segment];
    for (uint32_t i = 0; i < count; i++) {
        segments[i] = (bc_segment){.portion = index, .offset_bytes = portion->size_bytes};
        read_segment(reader, bc_node_item(array, i), &plan->timing, &segments[i]);
        portion->size_bytes += segments[i].size_bytes;
    }
    for (uint32_t i = 0; i < count; i++) {
        double end_s = i + 1 < count ? segments[i + 1].start_s : portion->duration_s;
        segments[i].duration_s = end_s - segments[i].start_s;
        require(reader, segments[i].duration_s >= 0 && (i > 0 || segments[i].start_s == 0),
                "a portion's segments are out of order");
    }
}

static void read_successors(bc_reader *reader, const bc_node *map, uint32_t portion_count,
                            bc_portion *portion)
{
    const bc_node *array =
        read_pairs(reader, map, "next", BC_MAX_SUCCESSORS, &portion->successor_count);
    portion->successors = allocate(reader, &portion->successor_count, sizeof(bc_successor));
    for (uint32_t i = 0; i < portion->successor_count; i++) {
        bc_successor *next = &portion->successors[i];
        next->portion = read_count(reader, bc_node_item(array, 2 * i), NULL, 0, portion_count - 1);
        next->weight = bc_read_real(reader, bc_node_item(array, 2 * i + 1), NULL, 0, DBL_MAX);
        for (uint32_t earlier = 0; earlier < i; earlier++)
            require(reader, portion->successors[earlier].portion != next->portion,
                    "a portion lists a successor twice");
    }
}

static void read_portions(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    const bc_node *array =
        bc_read_array(reader, root, "portions", BC_MAX_PORTIONS, &plan->portion_count);
    plan->portions = allocate(reader, &plan->portion_count, sizeof(bc_portion));
    require(reader, plan->portion_count > 0, "it has no portion");
    size_t segment_room = 0;
    uint64_t title_bytes = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(array, i), NULL);
        bc_portion *portion = &plan->portions[i];
        portion->name = bc_read_text(reader, map, "name", BC_MAX_NAME_BYTES);
        portion->content = read_kind(reader, map, "content", 0, BC_CONTENT_MEDIA);
        portion->duration_s = bc_read_real(reader, map, "duration", DBL_MIN, BC_MAX_DURATION_S);
        portion->choose_by_s = bc_read_real(reader, map, "choose_by", 0, LONGEST_S);
        read_successors(reader, map, plan->portion_count, portion);
        read_segments(reader, map, plan, i, &segment_room);
        require(reader,
                portion->content != BC_CONTENT_MEDIA ||
                    portion->size_bytes % BC_TS_PACKET_BYTES == 0,
                "a media portion is not whole transport packets");
        title_bytes += portion->size_bytes;
    }
    require(reader, title_bytes <= BC_MAX_TITLE_BYTES, "its media is too large");
}

static uint32_t *read_indices(bc_reader *reader, const bc_node *map, const char *key,
                              uint32_t bound, uint32_t *count)
{
    const bc_node *array = bc_read_array(reader, map, key, BC_MAX_PATH_LENGTH, count);
    uint32_t *indices = allocate(reader, count, sizeof *indices);
    for (uint32_t i = 0; i < *count; i++)
        indices[i] = read_count(reader, bc_node_item(array, i), NULL, 0, bound - 1);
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
    require(reader, downloads == client->download_count, "a client's lanes do not match its path");
    require(reader, client->path_length > 0 || bc_plan_find_policy(plan, client->capacity),
            "a client has neither a path nor a policy");
}

static void read_clients(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    const bc_node *array =
        bc_read_array(reader, root, "clients", BC_MAX_CLIENTS, &plan->client_count);
    plan->clients = allocate(reader, &plan->client_count, sizeof(bc_client));
    require(reader, plan->client_count > 0, "it has no client");
    uint32_t portion_count = plan->portion_count;
    const bc_client **seen_by = allocate(reader, &portion_count, sizeof(const bc_client *));
    for (uint32_t i = 0; i < plan->client_count && reader->status == BC_OK; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(array, i), NULL);
        bc_client *client = &plan->clients[i];
        client->name = bc_read_text(reader, map, "name", BC_MAX_NAME_BYTES);
        client->capacity = read_count(reader, map, "capacity", 1, UINT32_MAX);
        client->weight = bc_read_real(reader, map, "weight", 0, DBL_MAX);
        client->delay_s = bc_read_real(reader, map, "delay", 0, LONGEST_S);
        client->path = read_indices(reader, map, "path", plan->portion_count, &client->path_length);
        client->lane_of =
            read_indices(reader, map, "lanes", BC_MIN(client->capacity, BC_MAX_CAPACITY),
                         &client->download_count);
        check_client(reader, plan, client, seen_by);
    }
    free(seen_by);
}

static bc_fetch_list read_fetches(bc_reader *reader, const bc_node *node, const char *key,
                                  const bc_plan *plan, uint32_t capacity)
{
    bc_fetch_list list;
    const bc_node *array = read_pairs(reader, node, key, plan->segment_count, &list.count);
    list.fetches = allocate(reader, &list.count, sizeof(bc_fetch));
    for (uint32_t i = 0; i < list.count; i++) {
        const bc_node *segment = bc_node_item(array, 2 * i), *lane = bc_node_item(array, 2 * i + 1);
        list.fetches[i].segment = read_count(reader, segment, NULL, 0, plan->segment_count - 1);
        list.fetches[i].lane = read_count(reader, lane, NULL, 0, capacity - 1);
    }
    return list;
}

static uint32_t *read_lane_order(bc_reader *reader, const bc_node *map, uint32_t links,
                                 uint32_t capacity)
{
    uint32_t count;
    const bc_node *array = bc_read_array(reader, map, "order", links * capacity, &count);
    require(reader, count == links * capacity, "a policy's lane order is incomplete");
    uint32_t *order = allocate(reader, &count, sizeof *order);
    uint32_t seen_in[BC_MAX_CAPACITY] = {0};
    for (uint32_t i = 0; i < count; i++) {
        order[i] = read_count(reader, bc_node_item(array, i), NULL, 0, capacity - 1);
        require(reader, seen_in[order[i]] <= i / capacity, "a lane order repeats a lane");
        seen_in[order[i]] = i / capacity + 1;
    }
    return order;
}

static void read_branch(bc_reader *reader, const bc_node *map, const bc_plan *plan,
                        bc_policy *policy, uint32_t portion)
{
    if (!bc_node_find(map, "free"))
        return;
    bc_branch *branch = &policy->branches[portion];
    uint32_t lanes, links;
    const bc_node *free_array = bc_read_array(reader, map, "free", UINT32_MAX, &lanes);
    const bc_node *rest_array = bc_read_array(reader, map, "rest", UINT32_MAX, &links);
    require(reader, lanes == policy->capacity && links == plan->portions[portion].successor_count,
            "a policy does not match its capacity or its portions");
    if (reader->status != BC_OK)
        return;

    branch->free_s = allocate(reader, &lanes, sizeof(double));
    for (uint32_t i = 0; i < lanes; i++)
        branch->free_s[i] =
            bc_read_real(reader, bc_node_item(free_array, i), NULL, -INFINITY, LONGEST_S);
    branch->prefetch = read_fetches(reader, map, "prefetch", plan, policy->capacity);
    branch->lane_order = read_lane_order(reader, map, links, policy->capacity);
    branch->rest = allocate(reader, &links, sizeof(bc_fetch_list));
    for (uint32_t i = 0; i < links; i++)
        branch->rest[i] =
            read_fetches(reader, bc_node_item(rest_array, i), NULL, plan, policy->capacity);
}

static void read_policies(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    const bc_node *array =
        bc_read_array(reader, root, "policies", BC_MAX_CAPACITY, &plan->policy_count);
    plan->policies = allocate(reader, &plan->policy_count, sizeof(bc_policy));
    require(reader, plan->policy_count == 0 || plan->start != BC_NONE,
            "it has a policy, but no start");
    for (uint32_t i = 0; i < plan->policy_count && reader->status == BC_OK; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(array, i), NULL);
        bc_policy *policy = &plan->policies[i];
        uint32_t least = i > 0 ? policy[-1].capacity + 1 : 1;
        policy->capacity = read_count(reader, map, "capacity", least, BC_MAX_CAPACITY);
        policy->delay_s = bc_read_real(reader, map, "delay", 0, LONGEST_S);
        policy->opening = read_fetches(reader, map, "opening", plan, policy->capacity);

        uint32_t count;
        const bc_node *branches = bc_read_array(reader, map, "branches", UINT32_MAX, &count);
        require(reader, count == plan->portion_count, "a policy leaves out a portion");
        if (reader->status == BC_OK)
            policy->branches = allocate(reader, &count, sizeof(bc_branch));
        for (uint32_t p = 0; p < count && reader->status == BC_OK; p++)
            read_branch(reader, bc_read_map(reader, bc_node_item(branches, p), NULL), plan, policy,
                        p);
        if (reader->status == BC_OK)
            require(reader, policy->branches[plan->start].free_s != NULL,
                    "a policy leaves out the start");
    }
}

static void read_groups(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    size_t size_bytes;
    const uint8_t *bytes = bc_read_bytes(reader, root, "group", 4, 16, &size_bytes);
    if (size_bytes == 4 || size_bytes == 16) {
        plan->group.version = size_bytes == 4 ? 4 : 6;
        memcpy(plan->group.bytes, bytes, size_bytes);
    }
    require(reader, bc_address_is_group_range(&plan->group, plan->segment_count + 1),
            "its groups are not all multicast addresses");
    plan->port = (uint16_t)read_count(reader, root, "port", 1, UINT16_MAX);
}

static void read_plan(bc_reader *reader, const bc_node *root, bc_plan *plan)
{
    plan->title = bc_read_text(reader, root, "title", BC_MAX_NAME_BYTES);
    plan->choice = read_kind(reader, root, "choice", 0, BC_CHOICE_AT_BRANCH);
    read_timing(reader, root, &plan->timing);
    read_portions(reader, root, plan);
    plan->start = bc_node_find(root, "start")
                      ? read_count(reader, root, "start", 0, plan->portion_count - 1)
                      : BC_NONE;
    read_groups(reader, root, plan);
    read_policies(reader, root, plan);
    read_clients(reader, root, plan);
}

bc_status bc_plan_decode(const uint8_t *bytes, size_t size_bytes, bc_plan **plan, bc_error *error)
{
    *plan = NULL;
    if (size_bytes > BC_MAX_PLAN_BYTES)
        return bc_fail(error, BC_ERR_LIMIT, "a plan may have at most %u MiB",
                       BC_MAX_PLAN_BYTES >> 20);
    bc_plan *decoded = calloc(1, sizeof *decoded);
    if (!decoded || !bc_digest(bytes, size_bytes, decoded->digest)) {
        free(decoded);
        return bc_fail_memory(error);
    }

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
