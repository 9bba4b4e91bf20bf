/*
 * Coding a segment in bounded memory.
 *
 * A batch is a run of blocks that is coded together. The file holds a segment row by row, so a
 * batch becomes one write for each row. Each block ends with the digest of the next, so blocks and
 * batches are taken from last to first.
 */
#ifndef BC_SENDER_BATCH_H
#define BC_SENDER_BATCH_H

#include "proto/erasure.h"
#include "sender/pack/portion_reader.h"
#include "sender/package/index.h"

#define BC_BATCH_BYTES ((size_t)16 << 20)

typedef struct bc_batch {
    bc_segment *segment;
    bc_index_entry *entry;
    uint32_t symbol_bytes;
    uint32_t first_block;
    uint32_t block_count;
    uint8_t *symbols; /* BC_BATCH_BYTES, block after block */
} bc_batch;

/* Takes as many of the blocks before `end_block` as fit. */
void bc_batch_place(bc_batch *batch, uint32_t end_block);

size_t bc_batch_size_bytes(const bc_batch *batch);

/*
 * Fills `symbols`, and adds them to the entry's checksum. The segment's digest goes in as that of
 * the block after the batch, and comes out as that of its first block.
 */
bc_status bc_batch_code(const bc_batch *batch, const bc_portion_reader *reader, bc_erasure *erasure,
                        bc_error *error);

/* Returns 0 or an errno value. */
int bc_batch_write(const bc_batch *batch, int media);

#endif
