#include "receiver/store/store_state.h"

#include "support/array.h"

void bc_store_state_close_buffer(bc_segment_store *store, bc_stored_segment *segment)
{
    store->open_buffers -= segment->buffer != NULL;
    bc_write_buffer_destroy(segment->buffer);
    segment->buffer = NULL;
}

void bc_store_state_count_spool(bc_segment_store *store, uint64_t earlier_symbols, uint64_t symbols)
{
    bc_segment_store_stats *stats = &store->stats;
    stats->spool_bytes += (symbols - earlier_symbols) * store->plan->timing.symbol_bytes;
    stats->max_spool_bytes = BC_MAX(stats->max_spool_bytes, stats->spool_bytes);
}

void bc_store_state_note_right(bc_segment_store *store, bc_stored_segment *segment, uint32_t block)
{
    store->stats.changes += !segment->blocks[block].is_verified;
    segment->blocks[block] = (bc_block_state){.is_verified = true};
}

void bc_store_state_note_wrong(bc_segment_store *store, bc_stored_segment *segment, uint32_t block)
{
    bc_block_state *state = &segment->blocks[block];
    *state = (bc_block_state){.failures = (uint8_t)BC_MIN(state->failures + 1, UINT8_MAX)};
    segment->damage = (bc_damage){segment->damage.count + 1, block, state->failures};
    store->stats.damage_count++;
    store->stats.changes++;
}

bool bc_stored_segment_needs_job(const bc_stored_segment *segment, uint32_t block)
{
    return bc_stored_segment_has_repair(segment) && block < segment->area.code->blocks &&
           !segment->blocks[block].is_verified &&
           bc_collector_lacks(&segment->collector, block) == 0;
}

bc_status bc_store_state_request_job(bc_segment_store *store, const bc_stored_segment *segment,
                                     uint32_t block, bc_job_priority priority, bc_error *error)
{
    bc_job_request request = {segment->index, block, block + 1, priority};
    if (bc_stored_segment_needs_job(segment, block) && !bc_job_queue_add(&store->queue, request))
        return bc_fail_memory(error);
    return BC_OK;
}
