#include "receiver/store/segment_store.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/store/job_queue.h"
#include "receiver/store/v1_decoder.h"
#include "receiver/store/write_buffer.h"
#include "support/array.h"

#define PAGE_BYTES 4096 /* segments start on one, so that releasing one frees all of it */

/* The nth write buffer that is open at once gets 16 MiB / (n + 7): 2 MiB at most, 56 MiB for 256.
 */
#define WRITE_BUFFER_BYTES(open) (((size_t)16 << 20) / ((open) + 8))

typedef struct block_state {
    bool is_verified;
    uint8_t failures; /* since it was last right */
} block_state;

/* A verified piece is not hashed again. Its CRC guards against a spool that alters bytes. */
typedef struct piece_state {
    bool is_verified;
    uint32_t checksum;
} piece_state;

typedef struct stored_segment {
    uint32_t index;
    uint32_t references;
    bc_layout layout;
    bc_collector collector;
    bc_damage damage;

    /* With a spool. */
    bc_spool_area area;
    bc_write_buffer *buffer; /* while symbols are arriving */
    block_state *blocks;
    piece_state *pieces;                 /* in version 2 */
    uint8_t (*digests)[BC_DIGEST_BYTES]; /* in version 1: of each block, as far as is known */
    uint32_t known_digests;
} stored_segment;

struct bc_segment_store {
    const bc_plan *plan;
    stored_segment **segments; /* NULL for those with no reference */
    bc_segment_store_stats stats;

    bool has_spool;
    bc_store spool;
    uint64_t *offsets_bytes; /* in the spool, of each segment and of the end */
    size_t piece_bytes;
    uint32_t open_buffers;
    bc_cipher *cipher;
    bc_hasher hasher;

    bc_v1_decoder *v1_decoder; /* for version 1, in place of jobs */
    uint8_t *v1_block;

    bc_job_queue queue;
    bc_decode_job job;
    bool job_is_out;
};

/* ---- Setting up ----------------------------------------------------------------------------- */

static bool prepare_spool(bc_segment_store *store)
{
    const bc_plan *plan = store->plan;
    store->offsets_bytes = bc_array_new((size_t)plan->segment_count + 1, sizeof(uint64_t));
    if (!store->offsets_bytes)
        return false;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        bc_layout layout = bc_plan_layout(plan, i);
        uint64_t size_bytes = bc_code_cycle_bytes(&plan->segments[i].code, layout.symbol_bytes);
        uint64_t pages = (size_bytes + PAGE_BYTES - 1) / PAGE_BYTES;
        store->offsets_bytes[i + 1] = store->offsets_bytes[i] + pages * PAGE_BYTES;
        store->piece_bytes =
            BC_MAX(store->piece_bytes, (size_t)layout.piece_symbols * layout.symbol_bytes);
    }
    if (plan->timing.format >= 2)
        return bc_decode_job_init(&store->job, plan);
    store->v1_decoder = bc_v1_decoder_create(plan);
    store->v1_block = bc_array_new(store->piece_bytes, 1);
    return store->v1_decoder && store->v1_block;
}

static bc_status set_up(bc_segment_store *store, const bc_store *spool, const bc_key *key,
                        bc_error *error)
{
    store->segments = bc_array_new(store->plan->segment_count, sizeof(stored_segment *));
    if (!store->segments)
        return bc_fail_memory(error);
    if (!spool)
        return BC_OK;
    store->has_spool = true;
    store->spool = *spool;
    BC_TRY(bc_cipher_create(&store->plan->encryption, key, &store->cipher, error));
    return prepare_spool(store) ? BC_OK : bc_fail_memory(error);
}

bc_status bc_segment_store_create(const bc_plan *plan, const bc_store *spool, const bc_key *key,
                                  bc_segment_store **store, bc_error *error)
{
    *store = calloc(1, sizeof **store);
    if (!*store)
        return bc_fail_memory(error);
    (*store)->plan = plan;
    bc_status status = set_up(*store, spool, key, error);
    if (status != BC_OK) {
        bc_segment_store_destroy(*store);
        *store = NULL;
    }
    return status;
}

static void close_buffer(bc_segment_store *store, stored_segment *segment)
{
    store->open_buffers -= segment->buffer != NULL;
    bc_write_buffer_destroy(segment->buffer);
    segment->buffer = NULL;
}

static void destroy_segment(bc_segment_store *store, stored_segment *segment)
{
    if (!segment)
        return;
    close_buffer(store, segment);
    bc_collector_clear(&segment->collector);
    free(segment->blocks);
    free(segment->pieces);
    free(segment->digests);
    free(segment);
}

void bc_segment_store_destroy(bc_segment_store *store)
{
    if (!store)
        return;
    for (uint32_t i = 0; store->segments && i < store->plan->segment_count; i++)
        destroy_segment(store, store->segments[i]);
    bc_decode_job_clear(&store->job);
    bc_v1_decoder_destroy(store->v1_decoder);
    bc_cipher_destroy(store->cipher);
    bc_hasher_clear(&store->hasher);
    free(store->queue.requests);
    free(store->v1_block);
    free(store->offsets_bytes);
    free(store->segments);
    free(store);
}

static bool init_segment(const bc_segment_store *store, stored_segment *segment, uint32_t index)
{
    const bc_segment *planned = &store->plan->segments[index];
    segment->index = index;
    segment->layout = bc_plan_layout(store->plan, index);
    if (!bc_collector_init(&segment->collector, &planned->code))
        return false;
    if (!store->has_spool)
        return true;
    segment->area = (bc_spool_area){&store->spool, &planned->code, store->offsets_bytes[index],
                                    segment->layout.symbol_bytes, !store->v1_decoder};
    segment->blocks = bc_array_new(planned->code.blocks, sizeof *segment->blocks);
    if (!store->v1_decoder) {
        segment->pieces = bc_array_new(segment->layout.piece_count, sizeof *segment->pieces);
        return segment->blocks && segment->pieces;
    }
    segment->digests = bc_array_new((size_t)planned->code.blocks + 1, sizeof *segment->digests);
    if (segment->digests)
        memcpy(segment->digests[segment->known_digests++], planned->digest, BC_DIGEST_BYTES);
    return segment->blocks && segment->digests;
}

bc_status bc_segment_store_retain(bc_segment_store *store, uint32_t segment, bc_error *error)
{
    if (!store->segments[segment]) {
        stored_segment *created = calloc(1, sizeof *created);
        if (!created || !init_segment(store, created, segment)) {
            destroy_segment(store, created);
            return bc_fail_memory(error);
        }
        store->segments[segment] = created;
    }
    store->segments[segment]->references++;
    return BC_OK;
}

/* Brings the statistics up to date with a segment that held `earlier_symbols`. */
static void count_spool(bc_segment_store *store, uint64_t earlier_symbols, uint64_t symbols)
{
    bc_segment_store_stats *stats = &store->stats;
    stats->spool_bytes += (symbols - earlier_symbols) * store->plan->timing.symbol_bytes;
    stats->max_spool_bytes = BC_MAX(stats->max_spool_bytes, stats->spool_bytes);
}

void bc_segment_store_release(bc_segment_store *store, uint32_t segment)
{
    stored_segment *stored = store->segments[segment];
    assert(stored && stored->references > 0);
    if (--stored->references > 0)
        return;
    count_spool(store, stored->collector.held_symbols, 0);
    bc_job_queue_remove_segment(&store->queue, segment);
    if (store->v1_decoder)
        bc_v1_decoder_invalidate(store->v1_decoder, &stored->area);
    if (store->spool.release && (stored->collector.held_symbols > 0 || stored->damage.count > 0)) {
        const uint64_t *range = &store->offsets_bytes[segment];
        store->spool.release(store->spool.context, range[0], range[1] - range[0]);
    }
    destroy_segment(store, stored);
    store->segments[segment] = NULL;
}

/* ---- Verdicts ------------------------------------------------------------------------------- */

static void note_right(bc_segment_store *store, stored_segment *segment, uint32_t block)
{
    store->stats.changes += !segment->blocks[block].is_verified;
    segment->blocks[block] = (block_state){.is_verified = true};
}

static void note_wrong(bc_segment_store *store, stored_segment *segment, uint32_t block)
{
    block_state *state = &segment->blocks[block];
    *state = (block_state){.failures = (uint8_t)BC_MIN(state->failures + 1, UINT8_MAX)};
    segment->damage = (bc_damage){segment->damage.count + 1, block, state->failures};
    store->stats.damage_count++;
    store->stats.changes++;
}

/* Returns BC_AGAIN, as a read does once it has found damage. */
static bc_status forget_wrong(bc_segment_store *store, stored_segment *segment, bc_symbol_id first,
                              uint32_t count)
{
    uint64_t earlier_symbols = segment->collector.held_symbols;
    bc_collector_forget(&segment->collector, first, count);
    count_spool(store, earlier_symbols, segment->collector.held_symbols);
    note_wrong(store, segment, first.block);
    return BC_AGAIN;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* Each block holds the digest of the next, so any before `wanted` that are unread are read too. */
static bc_status read_v1_block(bc_segment_store *store, stored_segment *segment, uint32_t wanted,
                               uint8_t *bytes, bc_error *error)
{
    BC_TRY(bc_write_buffer_flush(segment->buffer, error));
    for (uint32_t block = BC_MIN(wanted, segment->known_digests - 1); block <= wanted; block++) {
        if (bc_collector_lacks(&segment->collector, block) > 0)
            return BC_AGAIN;
        bc_status status =
            bc_v1_decoder_restore(store->v1_decoder, &segment->area, &segment->collector, block,
                                  segment->digests[block], bytes, error);
        if (status == BC_ERR_DAMAGED)
            return forget_wrong(store, segment, (bc_symbol_id){block, 0},
                                segment->area.code->total_symbols);
        BC_TRY(status);
        note_right(store, segment, block);
        memcpy(segment->digests[block + 1], bytes + segment->layout.block_media_bytes,
               BC_DIGEST_BYTES);
        segment->known_digests = BC_MAX(segment->known_digests, block + 2);
    }
    return BC_OK;
}

static bool is_decodable(const stored_segment *segment, uint32_t block)
{
    return block < segment->area.code->blocks && !segment->blocks[block].is_verified &&
           bc_collector_lacks(&segment->collector, block) == 0;
}

static bc_status request_job(bc_segment_store *store, const stored_segment *segment, uint32_t block,
                             bc_job_priority priority, bc_error *error)
{
    bc_job_request request = {segment->index, block, block + 1, priority};
    if (is_decodable(segment, block) && !bc_job_queue_add(&store->queue, request))
        return bc_fail_memory(error);
    return BC_OK;
}

static bool holds_piece(const stored_segment *segment, const bc_piece *piece)
{
    return bc_bitmap_has_all(bc_collector_bitmap(&segment->collector, piece->block),
                             piece->first_symbol, piece->symbols);
}

static bc_status verify_piece(bc_segment_store *store, stored_segment *segment,
                              const bc_piece *piece, const uint8_t *bytes, bc_error *error)
{
    piece_state *state = &segment->pieces[piece->index];
    uint32_t checksum = bc_crc32c(0, bytes, piece->size_bytes);
    if (state->is_verified && state->checksum == checksum)
        return BC_OK;
    bc_status status =
        bc_piece_verify(store->plan, segment->index, piece, bytes, &store->hasher, error);
    *state = (piece_state){status == BC_OK, checksum};
    if (status != BC_ERR_DAMAGED)
        return status;
    /* A running job will come to its own verdict on the block. */
    if (store->job_is_out && store->job.segment == segment->index &&
        store->job.block == piece->block)
        return BC_AGAIN;
    return forget_wrong(store, segment, (bc_symbol_id){piece->block, piece->first_symbol},
                        piece->symbols);
}

static bc_status read_piece(bc_segment_store *store, stored_segment *segment, const bc_piece *piece,
                            uint8_t *bytes, bc_error *error)
{
    bc_status status = BC_AGAIN;
    if (holds_piece(segment, piece)) {
        if (!segment->pieces[piece->index].is_verified)
            BC_TRY(bc_write_buffer_flush(segment->buffer, error));
        BC_TRY(bc_spool_area_read(&segment->area, (bc_symbol_id){piece->block, piece->first_symbol},
                                  piece->symbols, bytes, error));
        status = verify_piece(store, segment, piece, bytes, error);
    }
    if (status < 0)
        return status;
    bc_job_priority priority = status == BC_AGAIN ? BC_PRIORITY_NOW : BC_PRIORITY_NEXT;
    BC_TRY(request_job(store, segment, piece->block, priority, error));
    BC_TRY(request_job(store, segment, piece->block + 1, BC_PRIORITY_NEXT, error));
    return status;
}

bool bc_segment_store_has_piece(const bc_segment_store *store, uint32_t segment,
                                const bc_piece *piece)
{
    const stored_segment *stored = store->segments[segment];
    return bc_collector_lacks(&stored->collector, piece->block) == 0 || holds_piece(stored, piece);
}

bc_status bc_segment_store_decode_soon(bc_segment_store *store, uint32_t segment, uint32_t block,
                                       bc_error *error)
{
    if (!store->has_spool || store->v1_decoder)
        return BC_OK;
    return request_job(store, store->segments[segment], block, BC_PRIORITY_NEXT, error);
}

bc_status bc_segment_store_read(bc_segment_store *store, uint32_t segment, const bc_piece *piece,
                                uint8_t *bytes, bc_error *error)
{
    stored_segment *stored = store->segments[segment];
    if (!store->has_spool)
        return bc_segment_store_has_piece(store, segment, piece) ? BC_OK : BC_AGAIN;
    if (store->v1_decoder)
        return read_v1_block(store, stored, piece->block, bytes, error);
    BC_TRY(read_piece(store, stored, piece, bytes, error));
    const bc_segment *planned = &store->plan->segments[segment];
    return bc_cipher_apply(store->cipher, planned->portion,
                           planned->offset_bytes + piece->offset_bytes, bytes, piece->media_bytes,
                           error);
}

/* ---- Writing -------------------------------------------------------------------------------- */

bc_status bc_segment_store_retract(bc_segment_store *store, uint32_t segment, bc_symbol_id id,
                                   bc_error *error)
{
    stored_segment *stored = store->segments[segment];
    const bc_layout *layout = &stored->layout;
    uint32_t piece = id.block * layout->block_pieces + id.symbol / layout->piece_symbols;
    bool is_verified =
        stored->pieces && id.symbol < layout->source_symbols && stored->pieces[piece].is_verified;
    if (is_verified || bc_collector_lacks(&stored->collector, id.block) == 0 ||
        !bc_collector_holds(&stored->collector, id))
        return BC_OK;
    bc_collector_forget(&stored->collector, id, 1);
    count_spool(store, 1, 0);
    return bc_write_buffer_flush(stored->buffer, error);
}

bc_status bc_segment_store_flush(bc_segment_store *store, uint32_t segment, bc_error *error)
{
    BC_TRY(bc_write_buffer_flush(store->segments[segment]->buffer, error));
    close_buffer(store, store->segments[segment]);
    return BC_OK;
}

/*
 * Every block is decoded soon, although only the first is needed yet. If one turns out to be wrong,
 * the carousel is then still in the part of its cycle that has not been heard.
 */
static bc_status begin_decoding(bc_segment_store *store, stored_segment *segment, bc_error *error)
{
    BC_TRY(bc_segment_store_flush(store, segment->index, error));
    if (store->v1_decoder) {
        bc_status status = segment->blocks[0].is_verified
                               ? BC_OK
                               : read_v1_block(store, segment, 0, store->v1_block, error);
        return status == BC_AGAIN ? BC_OK : status;
    }
    BC_TRY(request_job(store, segment, 0, BC_PRIORITY_NOW, error));
    bc_job_request all = {segment->index, 0, segment->area.code->blocks, BC_PRIORITY_BACKGROUND};
    return bc_job_queue_add(&store->queue, all) ? BC_OK : bc_fail_memory(error);
}

static bc_status write_symbol(bc_segment_store *store, stored_segment *segment, bc_symbol_id id,
                              const uint8_t *bytes, bc_error *error)
{
    if (!segment->buffer) {
        segment->buffer = bc_write_buffer_create(&segment->area, &segment->collector,
                                                 WRITE_BUFFER_BYTES(store->open_buffers));
        if (!segment->buffer)
            return bc_fail_memory(error);
        store->open_buffers++;
    }
    if (store->v1_decoder)
        bc_v1_decoder_invalidate(store->v1_decoder, &segment->area);
    return bc_write_buffer_add(segment->buffer, id, bytes, error);
}

bc_status bc_segment_store_add(bc_segment_store *store, uint32_t segment, bc_symbol_id id,
                               const uint8_t *bytes, bc_arrival *arrival, bc_error *error)
{
    stored_segment *stored = store->segments[segment];
    bc_arrival kind = bc_collector_add(&stored->collector, id);
    if (arrival)
        *arrival = kind;
    if (kind != BC_ARRIVAL_NEW)
        return BC_OK;
    count_spool(store, 0, 1);
    bool is_complete = stored->collector.missing_blocks == 0;
    store->stats.changes += is_complete;
    if (!store->has_spool)
        return BC_OK;
    BC_TRY(write_symbol(store, stored, id, bytes, error));
    return is_complete ? begin_decoding(store, stored, error) : BC_OK;
}

/* ---- Jobs ----------------------------------------------------------------------------------- */

bc_decode_job *bc_segment_store_next_job(bc_segment_store *store)
{
    bc_decode_job *job = &store->job;
    bc_error *failure = &store->stats.failure;
    if (store->job_is_out || failure->status != BC_OK)
        return NULL;
    do {
        if (!bc_job_queue_take(&store->queue, &job->segment, &job->block))
            return NULL;
    } while (!is_decodable(store->segments[job->segment], job->block));

    stored_segment *segment = store->segments[job->segment];
    if (bc_write_buffer_flush(segment->buffer, failure) != BC_OK)
        return NULL;
    job->area = &segment->area;
    job->spares = segment->collector.blocks[job->block].spares;
    memcpy(job->held, bc_collector_bitmap(&segment->collector, job->block),
           bc_bitmap_words(segment->area.code->total_symbols) * sizeof *job->held);
    segment->references++;
    store->job_is_out = true;
    return job;
}

static void take_verdict(bc_segment_store *store, stored_segment *segment, const bc_decode_job *job)
{
    uint64_t earlier_symbols = segment->collector.held_symbols;
    bc_collector_set_block(&segment->collector, job->block, job->held, job->spares);
    count_spool(store, earlier_symbols, segment->collector.held_symbols);
    if (job->status == BC_ERR_DAMAGED) {
        note_wrong(store, segment, job->block);
        /* With spares in hand, it may still have enough for another try. */
        request_job(store, segment, job->block, BC_PRIORITY_NOW, &store->stats.failure);
        return;
    }
    note_right(store, segment, job->block);
    piece_state *pieces = segment->pieces + (size_t)job->block * segment->layout.block_pieces;
    for (uint32_t i = 0; i < segment->layout.block_pieces; i++)
        pieces[i] = (piece_state){true, job->checksums[i]};
}

void bc_segment_store_finish_job(bc_segment_store *store, bc_decode_job *job, double elapsed_s)
{
    assert(store->job_is_out && job == &store->job);
    store->job_is_out = false;
    stored_segment *segment = store->segments[job->segment];
    if (job->status == BC_OK || job->status == BC_ERR_DAMAGED)
        take_verdict(store, segment, job);
    else
        store->stats.failure = job->error;
    if (job->status == BC_OK && job->needed_repair && elapsed_s > 0) {
        const bc_layout *layout = &segment->layout;
        store->stats.timed_bytes += (uint64_t)layout->source_symbols * layout->symbol_bytes;
        store->stats.timed_blocks++;
        store->stats.timed_s += elapsed_s;
    }
    bc_segment_store_release(store, job->segment);
}

/* ---- Questions ------------------------------------------------------------------------------ */

bool bc_segment_store_has_spool(const bc_segment_store *store)
{
    return store->has_spool;
}

size_t bc_segment_store_piece_bytes(const bc_segment_store *store)
{
    return store->piece_bytes;
}

const bc_collector *bc_segment_store_collector(const bc_segment_store *store, uint32_t segment)
{
    return &store->segments[segment]->collector;
}

bool bc_segment_store_is_playable(const bc_segment_store *store, uint32_t segment)
{
    return bc_segment_store_is_complete(store, segment) &&
           (!store->has_spool || store->segments[segment]->blocks[0].is_verified);
}

bc_damage bc_segment_store_damage(const bc_segment_store *store, uint32_t segment)
{
    return store->segments[segment]->damage;
}

bool bc_segment_store_has_work(const bc_segment_store *store)
{
    return store->queue.count > 0 && !store->job_is_out;
}

const bc_segment_store_stats *bc_segment_store_statistics(const bc_segment_store *store)
{
    return &store->stats;
}
