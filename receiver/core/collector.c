#include "receiver/core/collector.h"

#include <assert.h>
#include <stdlib.h>

#include "support/array.h"

/* A packet further behind than this is taken to be from the next cycle, after an outage. */
#define MOST_REORDERED_SLOTS 1024

bool bc_collector_init(bc_collector *collector, const bc_code *code)
{
    *collector = (bc_collector){
        .code = code,
        .blocks = bc_array_new(code->blocks, sizeof(bc_block_bitmap)),
        .missing_blocks = code->blocks,
    };
    return collector->blocks != NULL;
}

void bc_collector_clear(bc_collector *collector)
{
    free(collector->blocks);
    collector->blocks = NULL;
}

/* Packets have no sequence number, but the carousel's order is known, so gaps in it are losses. */
static void count_losses(bc_collector *collector, uint64_t slot, bool is_duplicate)
{
    uint64_t cycle = bc_code_cycle_slots(collector->code);
    uint64_t expected = collector->next_slot == UINT64_MAX ? slot : collector->next_slot;
    uint64_t ahead = slot >= expected ? slot - expected : slot + cycle - expected;
    if (cycle - ahead > BC_MIN(cycle / 2, MOST_REORDERED_SLOTS)) {
        collector->lost_packets += ahead;
        collector->next_slot = slot + 1 < cycle ? slot + 1 : 0;
    } else if (!is_duplicate && cycle - ahead > 1 && collector->lost_packets > 0) {
        collector->lost_packets--; /* it was only late */
    }
}

bc_arrival bc_collector_add(bc_collector *collector, bc_symbol_id id, uint64_t slot)
{
    assert(id.block < collector->code->blocks && id.symbol < collector->code->total_symbols);
    bool is_duplicate = bc_collector_holds(collector, id);
    collector->packets++;
    count_losses(collector, slot, is_duplicate);
    if (is_duplicate) {
        collector->duplicate_packets++;
        return BC_ARRIVAL_DUPLICATE;
    }
    bc_block_bitmap *block = &collector->blocks[id.block];
    if (block->count == collector->code->source_symbols)
        return BC_ARRIVAL_SURPLUS;
    block->held[id.symbol / 64] |= UINT64_C(1) << id.symbol % 64;
    if (++block->count == collector->code->source_symbols)
        collector->missing_blocks--;
    return BC_ARRIVAL_NEW;
}

void bc_collector_forget(bc_collector *collector, uint32_t block)
{
    assert(collector->blocks[block].count == collector->code->source_symbols);
    collector->blocks[block] = (bc_block_bitmap){0};
    collector->missing_blocks++;
}

double bc_collector_progress(const bc_collector *collector)
{
    double held = 0;
    for (uint32_t block = 0; block < collector->code->blocks; block++)
        held += collector->blocks[block].count;
    return held / collector->code->blocks / collector->code->source_symbols;
}
