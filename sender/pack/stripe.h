/*
 * Coding a segment in bounded memory.
 *
 * A stripe is a run of blocks that is coded together. The file holds a segment row by row, so a
 * stripe becomes one write for each row. Each block ends with the digest of the next, so blocks and
 * stripes are taken from last to first.
 */
#ifndef BC_SENDER_STRIPE_H
#define BC_SENDER_STRIPE_H

#include "proto/erasure.h"
#include "sender/pack/feed.h"
#include "sender/package/index.h"

#define BC_STRIPE_BYTES ((size_t)16 << 20)

typedef struct bc_stripe {
    bc_segment *segment;
    bc_extent *extent;
    uint32_t symbol_bytes;
    uint32_t first_block;
    uint32_t block_count;
    uint8_t *symbols; /* BC_STRIPE_BYTES, block after block */
} bc_stripe;

/* Takes as many of the blocks before `end_block` as fit. */
void bc_stripe_place(bc_stripe *stripe, uint32_t end_block);

size_t bc_stripe_size_bytes(const bc_stripe *stripe);

/*
 * Fills `symbols`, and adds them to the extent's checksum. The segment's digest goes in as that of
 * the block after the stripe, and comes out as that of its first block.
 */
bc_status bc_stripe_code(const bc_stripe *stripe, const bc_feed *feed, bc_erasure *erasure,
                         bc_error *error);

/* Returns 0 or an errno value. */
int bc_stripe_write(const bc_stripe *stripe, int media);

#endif
