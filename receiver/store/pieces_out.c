/* Reading verified pieces from a segment store. */
#include "receiver/store/segment_store.h"

#include <string.h>

#include "receiver/store/store_state.h"
#include "support/array.h"

/* Returns BC_AGAIN, as a read does once it has found damage. */
static bc_status forget_wrong(bc_segment_store *store, bc_stored_segment *segment,
                              bc_symbol_id first, uint32_t count)
{
    uint64_t earlier_symbols = segment->collector.held_symbols;
    bc_collector_forget(&segment->collector, first, count);
    bc_store_state_count_spool(store, earlier_symbols, segment->collector.held_symbols);
    bc_store_state_note_wrong(store, segment, first.block);
    return BC_AGAIN;
}

/* Each block holds the digest of the next, so any before `wanted` that are unread are read too. */
static bc_status read_v1_block(bc_segment_store *store, bc_stored_segment *segment, uint32_t wanted,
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
        bc_store_state_note_right(store, segment, block);
        memcpy(segment->digests[block + 1], bytes + segment->layout.block_media_bytes,
               BC_DIGEST_BYTES);
        segment->known_digests = BC_MAX(segment->known_digests, block + 2);
    }
    return BC_OK;
}

static bool holds_piece(const bc_stored_segment *segment, const bc_piece *piece)
{
    return bc_bitmap_has_all(bc_collector_bitmap(&segment->collector, piece->block),
                             piece->first_symbol, piece->symbols);
}

static bc_status verify_piece(bc_segment_store *store, bc_stored_segment *segment,
                              const bc_piece *piece, const uint8_t *bytes, bc_error *error)
{
    bc_piece_state *state = &segment->pieces[piece->index];
    uint32_t checksum = bc_crc32c(0, bytes, piece->size_bytes);
    if (state->is_verified && state->checksum == checksum)
        return BC_OK;
    bc_status status =
        bc_piece_verify(store->plan, segment->index, piece, bytes, &store->hasher, error);
    *state = (bc_piece_state){status == BC_OK, checksum};
    if (status != BC_ERR_DAMAGED)
        return status;
    /* A running job will come to its own verdict on the block. */
    if (store->job_is_out && store->job.segment == segment->index &&
        store->job.block == piece->block)
        return BC_AGAIN;
    return forget_wrong(store, segment, (bc_symbol_id){piece->block, piece->first_symbol},
                        piece->symbols);
}

static bc_status read_piece(bc_segment_store *store, bc_stored_segment *segment,
                            const bc_piece *piece, uint8_t *bytes, bc_error *error)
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
    BC_TRY(bc_store_state_request_job(store, segment, piece->block, priority, error));
    BC_TRY(bc_store_state_request_job(store, segment, piece->block + 1, BC_PRIORITY_NEXT, error));
    return status;
}

bool bc_segment_store_has_piece(const bc_segment_store *store, uint32_t segment,
                                const bc_piece *piece)
{
    const bc_stored_segment *stored = store->segments[segment];
    return bc_collector_lacks(&stored->collector, piece->block) == 0 || holds_piece(stored, piece);
}

bc_status bc_segment_store_read(bc_segment_store *store, uint32_t segment, const bc_piece *piece,
                                uint8_t *bytes, bc_error *error)
{
    bc_stored_segment *stored = store->segments[segment];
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
