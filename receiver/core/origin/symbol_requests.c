#include "receiver/core/origin/symbol_requests.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define LEAST_RANGE_BYTES (64.0 * 1024)
#define MOST_RANGE_BYTES  (4.0 * 1024 * 1024)

/* Two ranges this close are fetched as one. */
#define LONGEST_GAP_BYTES 16384

/* More streaming requests at once would share the bandwidth that the first of them needs. */
#define MOST_STREAMING 2

bc_status bc_symbol_requests_init(bc_symbol_requests *requests, bc_origin *origin,
                                  bc_downloads *downloads)
{
    const bc_plan *plan = origin->viewing->plan;
    double range_bytes = BC_REQUEST_S * plan->timing.bitrate_bps / 8;
    range_bytes = fmin(fmax(range_bytes, LEAST_RANGE_BYTES), MOST_RANGE_BYTES);
    *requests = (bc_symbol_requests){
        .origin = origin,
        .downloads = downloads,
        .most_symbols = (uint32_t)ceil(range_bytes / plan->timing.symbol_bytes),
        .partial_symbols = bc_array_new(BC_MAX_REQUESTS, plan->timing.symbol_bytes),
    };
    if (!bc_media_map_init(&requests->map, plan) || !requests->partial_symbols)
        return bc_fail_memory(&origin->viewing->error);
    char name[BC_MEDIA_NAME_BYTES];
    return bc_origin_set_media(origin, bc_media_file_name(plan, name), requests->map.size_bytes);
}

void bc_symbol_requests_clear(bc_symbol_requests *requests)
{
    bc_media_map_clear(&requests->map);
    free(requests->partial_symbols);
    *requests = (bc_symbol_requests){0};
}

/* ---- Requests ------------------------------------------------------------------------------- */

/* A run of repair symbols is fetched as whole rows of the carousel. */
static bc_byte_range range_of(const bc_symbol_requests *requests, uint32_t segment, uint32_t block,
                              bc_symbol_run run)
{
    const bc_code *code = &requests->map.plan->segments[segment].code;
    bool is_repair = run.first >= code->source_symbols;
    bc_symbol_id first = {is_repair ? bc_code_row_start(code, run.first) : block, run.first};
    uint64_t begin = bc_media_map_offset(&requests->map, segment, first);
    uint64_t symbols = (uint64_t)run.count * (is_repair ? code->blocks : 1);
    return (bc_byte_range){begin, begin + symbols * requests->map.plan->timing.symbol_bytes};
}

/* The open request that overlaps a range first, or NULL. */
static const bc_origin_request *first_overlap(const bc_origin *origin, bc_byte_range range)
{
    const bc_origin_request *first = NULL;
    for (size_t i = 0; i < BC_MAX_REQUESTS; i++) {
        const bc_origin_request *request = &origin->requests[i];
        if (bc_origin_request_is_open(request) && request->offset_bytes < range.end &&
            request->offset_bytes + request->size_bytes > range.begin &&
            (!first || request->offset_bytes < first->offset_bytes))
            first = request;
    }
    return first;
}

unsigned bc_symbol_requests_count_streaming(const bc_symbol_requests *requests)
{
    unsigned count = 0;
    for (size_t i = 0; i < BC_MAX_REQUESTS; i++)
        count +=
            requests->is_streaming[i] && bc_origin_request_is_open(&requests->origin->requests[i]);
    return count;
}

/* A request that has not left yet, and can be stretched to take in a range; or NULL. */
static bc_origin_request *find_mergeable(const bc_symbol_requests *requests, bc_byte_range range)
{
    uint64_t most_bytes =
        (uint64_t)requests->most_symbols * requests->map.plan->timing.symbol_bytes;
    for (size_t i = 0; i < BC_MAX_REQUESTS; i++) {
        bc_origin_request *request = &requests->origin->requests[i];
        uint64_t end = request->offset_bytes + request->size_bytes;
        if (request->state == BC_REQUEST_NEW && end <= range.begin &&
            range.begin - end <= LONGEST_GAP_BYTES &&
            range.end - request->offset_bytes <= most_bytes)
            return request;
    }
    return NULL;
}

static bool ask(bc_symbol_requests *requests, bc_byte_range range, bool is_streaming)
{
    bc_origin_request *request = find_mergeable(requests, range);
    if (request) {
        request->size_bytes = range.end - request->offset_bytes;
        return true;
    }
    if (is_streaming && bc_symbol_requests_count_streaming(requests) >= MOST_STREAMING)
        return false;
    request = bc_origin_request_range(requests->origin, range.begin, range.end - range.begin);
    if (request)
        requests->is_streaming[request - requests->origin->requests] = is_streaming;
    return request != NULL;
}

uint32_t bc_symbol_requests_add(bc_symbol_requests *requests, uint32_t segment, uint32_t block,
                                bc_symbol_run run, bool is_streaming)
{
    bc_byte_range range = range_of(requests, segment, block, run);
    uint64_t row_bytes = (range.end - range.begin) / run.count;
    const bc_origin_request *other = first_overlap(requests->origin, range);
    if (other && other->offset_bytes <= range.begin) {
        range.end = BC_MIN(range.end, other->offset_bytes + other->size_bytes);
    } else {
        range.end = other ? other->offset_bytes : range.end;
        if (!ask(requests, range, is_streaming))
            return 0;
    }
    return (uint32_t)((range.end - range.begin) / row_bytes);
}

bool bc_symbol_requests_touch(const bc_symbol_requests *requests, uint32_t segment, uint32_t block)
{
    const bc_code *code = &requests->map.plan->segments[segment].code;
    bc_symbol_run source = {0, code->source_symbols, 0};
    bc_symbol_run repair = {source.count, code->total_symbols - source.count, 0};
    return first_overlap(requests->origin, range_of(requests, segment, block, source)) ||
           (repair.count > 0 &&
            first_overlap(requests->origin, range_of(requests, segment, block, repair)));
}

/* ---- Responses ------------------------------------------------------------------------------ */

bc_status bc_symbol_requests_input(bc_symbol_requests *requests, const bc_origin_request *request,
                                   const uint8_t *bytes, size_t size_bytes)
{
    size_t symbol_bytes = requests->map.plan->timing.symbol_bytes;
    uint8_t *partial =
        requests->partial_symbols + (size_t)(request - requests->origin->requests) * symbol_bytes;
    uint64_t end = request->received_bytes;
    requests->recent[request->id % BC_RECENT_RANGES] =
        (bc_byte_range){request->offset_bytes, request->offset_bytes + end};
    for (uint64_t at = end - size_bytes; at < end;) {
        size_t filled = at % symbol_bytes, count = (size_t)BC_MIN(symbol_bytes - filled, end - at);
        if (bytes)
            memcpy(partial + filled, bytes + (size_bytes - (end - at)), count);
        at += count;
        if (filled + count < symbol_bytes)
            break;
        uint32_t segment;
        bc_symbol_id id =
            bc_media_map_symbol(&requests->map, request->offset_bytes + at - 1, &segment);
        BC_TRY(bc_downloads_input_unicast(requests->downloads, segment, id, partial));
    }
    return BC_OK;
}

bc_status bc_symbol_requests_retract(bc_symbol_requests *requests)
{
    bc_downloads *downloads = requests->downloads;
    size_t symbol_bytes = requests->map.plan->timing.symbol_bytes;
    for (bc_byte_range *range = requests->recent; range < requests->recent + BC_RECENT_RANGES;
         range++) {
        for (; range->begin + symbol_bytes <= range->end; range->begin += symbol_bytes) {
            uint32_t segment;
            bc_symbol_id id = bc_media_map_symbol(&requests->map, range->begin, &segment);
            if (downloads->receptions[segment])
                BC_TRY(bc_segment_store_retract(downloads->store, segment, id,
                                                &downloads->viewing->error));
        }
    }
    return BC_OK;
}
