/* Adding symbols to a segment store. */
#include "receiver/store/segment_store.h"

#include "receiver/store/store_state.h"

/* Each write buffer gets less than the one before: 2 MiB at first, and 56 MiB for 256 in all. */
#define WRITE_BUFFER_BYTES(open) (((size_t)16 << 20) / ((open) + 8))

bc_status bc_segment_store_flush(bc_segment_store *store, uint32_t segment, bc_error *error)
{
    BC_TRY(bc_write_buffer_flush(store->segments[segment]->buffer, error));
    bc_store_state_close_buffer(store, store->segments[segment]);
    return BC_OK;
}

/*
 * Every block is decoded soon, although only the first is needed yet. If one turns out to be wrong,
 * the carousel is then still in the part of its cycle that has not been heard.
 */
static bc_status begin_decoding(bc_segment_store *store, bc_stored_segment *segment,
                                bc_error *error)
{
    BC_TRY(bc_segment_store_flush(store, segment->index, error));
    if (store->v1_decoder) {
        bc_piece first = bc_layout_piece(&segment->layout, 0);
        bc_status status =
            segment->blocks[0].is_verified
                ? BC_OK
                : bc_segment_store_read(store, segment->index, &first, store->v1_block, error);
        return status == BC_AGAIN ? BC_OK : status;
    }
    BC_TRY(bc_store_state_request_job(store, segment, 0, BC_PRIORITY_NOW, error));
    bc_job_request all = {segment->index, 0, segment->area.code->blocks, BC_PRIORITY_BACKGROUND};
    return bc_job_queue_add(&store->queue, all) ? BC_OK : bc_fail_memory(error);
}

static bc_status write_symbol(bc_segment_store *store, bc_stored_segment *segment, bc_symbol_id id,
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
    bc_stored_segment *stored = store->segments[segment];
    bc_arrival kind = bc_collector_add(&stored->collector, id);
    if (arrival)
        *arrival = kind;
    if (kind != BC_ARRIVAL_NEW)
        return BC_OK;
    bc_store_state_count_spool(store, 0, 1);
    bool is_complete = stored->collector.missing_blocks == 0;
    store->stats.changes += is_complete;
    if (!store->has_spool)
        return BC_OK;
    BC_TRY(write_symbol(store, stored, id, bytes, error));
    return is_complete ? begin_decoding(store, stored, error) : BC_OK;
}

bc_status bc_segment_store_retract(bc_segment_store *store, uint32_t segment, bc_symbol_id id,
                                   bc_error *error)
{
    bc_stored_segment *stored = store->segments[segment];
    const bc_layout *layout = &stored->layout;
    uint32_t piece = id.block * layout->block_pieces + id.symbol / layout->piece_symbols;
    bool is_verified =
        stored->pieces && id.symbol < layout->source_symbols && stored->pieces[piece].is_verified;
    if (is_verified || bc_collector_lacks(&stored->collector, id.block) == 0 ||
        !bc_collector_holds(&stored->collector, id))
        return BC_OK;
    bc_collector_forget(&stored->collector, id, 1);
    bc_store_state_count_spool(store, 1, 0);
    return bc_write_buffer_flush(stored->buffer, error);
}
