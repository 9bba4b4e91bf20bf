/*
 * Symbols in the store, and verified blocks out of it.
 *
 * Each segment has a fixed range of the store, laid out as its carousel, so a lane writes in long
 * runs. A block's symbols are then far apart, but beside those of its neighbours, so blocks are
 * read several at a time.
 */
#ifndef BC_RECEIVER_VAULT_H
#define BC_RECEIVER_VAULT_H

#include "receiver/core/collector.h"
#include "receiver/core/viewing.h"

typedef struct bc_vault bc_vault;

/* Failures of the other calls are described in `viewing->error`. NULL when out of memory. */
bc_vault *bc_vault_create(bc_viewing *viewing, const bc_store *store, uint32_t lane_count);
void bc_vault_destroy(bc_vault *vault);

/* A lane adds new symbols of one segment, and then either flushes or discards what is pending. */
bc_status bc_vault_add(bc_vault *vault, uint32_t lane, uint32_t segment,
                       const bc_collector *collector, uint64_t slot, const uint8_t *symbol);
bc_status bc_vault_flush(bc_vault *vault, uint32_t lane);
void bc_vault_discard(bc_vault *vault, uint32_t lane);

/* The size of the title's largest block. */
size_t bc_vault_block_bytes(const bc_vault *vault);

/*
 * Decodes a complete block into `bytes`. Returns BC_ERR_DAMAGED, with no message, unless it has the
 * digest `expected`. With NULL for `bytes`, it only checks.
 */
bc_status bc_vault_restore(bc_vault *vault, uint32_t segment, const bc_collector *collector,
                           uint32_t block, const uint8_t expected[BC_DIGEST_BYTES], uint8_t *bytes);

void bc_vault_release(bc_vault *vault, uint32_t segment);

#endif
