/*
 * Symbols in the store, and verified blocks out of it.
 *
 * Each segment has a fixed range of the store, laid out as its carousel, so a lane writes in long
 * runs. A block's symbols are then far apart, but beside those of its neighbours, so blocks are
 * read several at a time.
 */
#ifndef BC_RECEIVER_SYMBOL_STORE_H
#define BC_RECEIVER_SYMBOL_STORE_H

#include "receiver/core/collector.h"
#include "receiver/core/viewing.h"

typedef struct bc_symbol_store bc_symbol_store;

/* Failures of the other calls are described in `viewing->error`. NULL when out of memory. */
bc_symbol_store *bc_symbol_store_create(bc_viewing *viewing, const bc_store *store,
                                        uint32_t lane_count);
void bc_symbol_store_destroy(bc_symbol_store *symbol_store);

/* A lane adds new symbols of one segment, and then either flushes or discards what is pending. */
bc_status bc_symbol_store_add(bc_symbol_store *symbol_store, uint32_t lane, uint32_t segment,
                              const bc_collector *collector, uint64_t slot, const uint8_t *symbol);
bc_status bc_symbol_store_flush(bc_symbol_store *symbol_store, uint32_t lane);
void bc_symbol_store_discard(bc_symbol_store *symbol_store, uint32_t lane);

/* The size of the title's largest block. */
size_t bc_symbol_store_block_bytes(const bc_symbol_store *symbol_store);

/*
 * Decodes a complete block into `bytes`. Returns BC_ERR_DAMAGED, with no message, unless it has the
 * digest `expected`. With NULL for `bytes`, it only checks.
 */
bc_status bc_symbol_store_restore(bc_symbol_store *symbol_store, uint32_t segment,
                                  const bc_collector *collector, uint32_t block,
                                  const uint8_t expected[BC_DIGEST_BYTES], uint8_t *bytes);

void bc_symbol_store_release(bc_symbol_store *symbol_store, uint32_t segment);

#endif
