/* Which symbols of a segment have arrived. */
#ifndef BC_RECEIVER_COLLECTOR_H
#define BC_RECEIVER_COLLECTOR_H

#include <stdbool.h>

#include "proto/code.h"

typedef struct bc_block_bitmap {
    uint64_t held[(BC_MAX_BLOCK_SYMBOLS + 63) / 64]; /* a bit for each symbol */
    uint32_t count;
} bc_block_bitmap;

typedef struct bc_collector {
    const bc_code *code;
    bc_block_bitmap *blocks;
    uint32_t missing_blocks; /* that cannot be decoded yet */
    uint64_t next_slot;      /* expected; UINT64_MAX right after a join */
    uint64_t packets;
    uint64_t duplicate_packets;
    uint64_t lost_packets;
} bc_collector;

typedef enum bc_arrival {
    BC_ARRIVAL_NEW,
    BC_ARRIVAL_DUPLICATE,
    BC_ARRIVAL_SURPLUS, /* its block is complete */
} bc_arrival;

/* Returns false when out of memory. */
bool bc_collector_init(bc_collector *collector, const bc_code *code);
void bc_collector_clear(bc_collector *collector);

/* Takes note of the symbol `id`, which is sent in `slot`. */
bc_arrival bc_collector_add(bc_collector *collector, bc_symbol_id id, uint64_t slot);

/* Forgets a complete block, so that it is collected again. */
void bc_collector_forget(bc_collector *collector, uint32_t block);

static inline bool bc_collector_holds(const bc_collector *collector, bc_symbol_id id)
{
    return collector->blocks[id.block].held[id.symbol / 64] >> id.symbol % 64 & 1;
}

/* From 0 to 1. */
double bc_collector_progress(const bc_collector *collector);

#endif
