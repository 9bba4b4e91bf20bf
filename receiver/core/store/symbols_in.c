/* Adding symbols to a segment store. */
#include "receiver/core/store/segment_store.h"

#include "receiver/core/store/store_state.h"

/* Each write buffer gets less than the one before: 2 MiB at first, and 56 MiB for 256 in all. */
#define WRITE_BUFFER_BYTES(open) (((size_t)16 << 20) / ((open) + 8))

/* A channel that shares a lane gets its share of that, down to this. */
#define SHARED_BUFFER_BYTES (32 << 10)

void bc_segment_store_flush(bc_segment_store *store, uint32_t segment)
{
    bc_store_state_flush(store, store->segments[segment]);
    bc_store_state_close_buffer(store, store->segments[segment]);
}

/*
 * Every block is decoded soon, although only the first is needed yet. If one turns out to be wrong,
 * the carousel is then still in the part of its cycle that has not been heard.
 */
static void begin_decoding(bc_segment_store *store, bc_stored_segment *segment)
{
    bc_segment_store_flush(store, segment->index);
    if (store->v1_decoder) {
        bc_piece first = bc_layout_piece(&segment->layout, 0);
        if (!segment->blocks[0].is_verified &&
            bc_segment_store_read(store, segment->index, &first, store->v1_block) < 0)
            bc_store_state_fail(store, segment, 0);
        return;
    }
    bc_store_state_request_job(store, segment, 0, BC_PRIORITY_NOW);
    bc_job_request all = {segment->index, 0, segment->area.code->blocks, BC_PRIORITY_BACKGROUND};
    (void)bc_job_queue_add(&store->queue, all); /* or else each block is decoded as it is read */
}

static bc_status write_symbol(bc_segment_store *store, bc_stored_segment *segment, bc_symbol_id id,
                              const uint8_t *bytes)
{
    if (!segment->buffer) {
        size_t most_bytes = WRITE_BUFFER_BYTES(store->open_buffers);
        size_t share_bytes =
            (size_t)(bc_plan_lane_share(store->plan, segment->index) * (double)most_bytes);
        segment->buffer =
            bc_write_buffer_create(&segment->area, &segment->collector,
                                   BC_MIN(most_bytes, BC_MAX(share_bytes, SHARED_BUFFER_BYTES)));
        if (!segment->buffer) {
            bc_collector_forget(&segment->collector, id, 1);
            return bc_fail_memory(&store->stats.failure);
        }
        store->open_buffers++;
    }
    if (store->v1_decoder)
        bc_v1_decoder_invalidate(store->v1_decoder, &segment->area);
    return bc_write_buffer_add(segment->buffer, id, bytes, &store->stats.failure);
}

bc_arrival bc_segment_store_add(bc_segment_store *store, uint32_t segment, bc_symbol_id id,
                                const uint8_t *bytes)
{
    bc_stored_segment *stored = store->segments[segment];
    uint64_t earlier_symbols = stored->collector.held_symbols;
    bc_arrival arrival = bc_collector_add(&stored->collector, id);
    if (arrival != BC_ARRIVAL_NEW)
        return arrival;
    bc_store_state_check_write(store, stored, earlier_symbols,
                               store->has_spool ? write_symbol(store, stored, id, bytes) : BC_OK);
    store->stats.changes += stored->collector.missing_blocks == 0;
    if (store->has_spool && stored->collector.missing_blocks == 0)
        begin_decoding(store, stored);
    return arrival;
}

void bc_segment_store_add_unicast(bc_segment_store *store, uint32_t segment, bc_symbol_id id,
                                  const uint8_t *bytes)
{
    if (!store->segments[segment] || bc_segment_store_is_complete(store, segment))
        return;
    store->segments[segment]->log.unicast_bytes += store->plan->timing.symbol_bytes;
    bc_segment_store_add(store, segment, id, bytes);
}

void bc_segment_store_retract(bc_segment_store *store, uint32_t segment, bc_symbol_id first,
                              uint32_t count)
{
    bc_stored_segment *stored = store->segments[segment];
    if (!stored || !store->has_spool || bc_collector_lacks(&stored->collector, first.block) == 0)
        return;
    const bc_layout *layout = &stored->layout;
    uint32_t piece = first.block * layout->block_pieces + first.symbol / layout->piece_symbols;
    if (first.symbol >= layout->source_symbols || !stored->pieces[piece].is_verified) {
        bc_store_state_flush(store, stored);
        bc_store_state_forget(store, stored, first, count);
    }
}
