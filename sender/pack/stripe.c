#include "sender/pack/stripe.h"

#include <string.h>

#include "proto/digest.h"
#include "sender/package/transfer.h"
#include "support/array.h"

#define MOST_BLOCKS 1024 /* a row is then one system call */

_Static_assert(BC_STRIPE_BYTES >= (size_t)BC_MAX_BLOCK_SYMBOLS * BC_MAX_MTU,
               "a stripe holds any block");

static uint8_t *symbol_at(const bc_stripe *stripe, uint32_t block, uint32_t symbol)
{
    size_t place = (size_t)(block - stripe->first_block) * stripe->segment->code.total_symbols;
    return stripe->symbols + (place + symbol) * stripe->symbol_bytes;
}

void bc_stripe_place(bc_stripe *stripe, uint32_t end_block)
{
    uint32_t fitting =
        (uint32_t)BC_STRIPE_BYTES / (stripe->segment->code.total_symbols * stripe->symbol_bytes);
    stripe->block_count = BC_MIN(BC_MIN(fitting, MOST_BLOCKS), end_block);
    stripe->first_block = end_block - stripe->block_count;
}

size_t bc_stripe_size_bytes(const bc_stripe *stripe)
{
    return (size_t)stripe->block_count * stripe->segment->code.total_symbols * stripe->symbol_bytes;
}

static bc_status fill_block(const bc_stripe *stripe, uint32_t block, const bc_feed *feed,
                            bc_error *error)
{
    bc_segment *segment = stripe->segment;
    uint8_t *bytes = symbol_at(stripe, block, 0);
    size_t room_bytes = bc_code_block_media_bytes(&segment->code, stripe->symbol_bytes);
    uint64_t start_bytes = BC_MIN((uint64_t)block * room_bytes, segment->size_bytes);
    size_t media_bytes = (size_t)BC_MIN(room_bytes, segment->size_bytes - start_bytes);
    if (media_bytes > 0)
        BC_TRY(bc_feed_read(feed, segment->offset_bytes + start_bytes, bytes, media_bytes, error));
    memset(bytes + media_bytes, 0, room_bytes - media_bytes);
    memcpy(bytes + room_bytes, segment->digest, BC_DIGEST_BYTES);
    if (!bc_digest(bytes, room_bytes + BC_DIGEST_BYTES, segment->digest))
        return bc_fail_memory(error);
    return BC_OK;
}

bc_status bc_stripe_code(const bc_stripe *stripe, const bc_feed *feed, bc_erasure *erasure,
                         bc_error *error)
{
    const bc_code *code = &stripe->segment->code;
    for (uint32_t block = stripe->first_block + stripe->block_count;
         block-- > stripe->first_block;) {
        BC_TRY(fill_block(stripe, block, feed, error));
        uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS];
        for (uint32_t i = 0; i < code->total_symbols; i++)
            symbols[i] = symbol_at(stripe, block, i);
        bc_erasure_encode(erasure, code, stripe->symbol_bytes, symbols);
        for (uint32_t i = 0; i < code->total_symbols; i++) {
            uint64_t slot = bc_code_symbol_slot(code, (bc_symbol_id){block, i});
            stripe->extent->checksum +=
                bc_index_checksum(symbols[i], stripe->symbol_bytes, slot, 1);
        }
    }
    return BC_OK;
}

/* Writes one row's symbols of the blocks from `first` up to `end`, whose slots are consecutive. */
static int write_run(const bc_stripe *stripe, int media, uint32_t row, uint32_t first, uint32_t end)
{
    if (first == end)
        return 0;
    struct iovec parts[MOST_BLOCKS];
    for (uint32_t block = first; block < end; block++)
        parts[block - first] = (struct iovec){symbol_at(stripe, block, row), stripe->symbol_bytes};
    uint64_t slot = bc_code_symbol_slot(&stripe->segment->code, (bc_symbol_id){first, row});
    return bc_transfer_out(media, parts, end - first,
                           stripe->extent->offset_bytes + slot * stripe->symbol_bytes);
}

int bc_stripe_write(const bc_stripe *stripe, int media)
{
    const bc_code *code = &stripe->segment->code;
    uint32_t first = stripe->first_block, end = first + stripe->block_count;
    int cause = 0;
    for (uint32_t row = 0; cause == 0 && row < code->total_symbols; row++) {
        /* Blocks before the one that starts the row lie at its far end. */
        uint32_t split = BC_MIN(BC_MAX(bc_code_row_start(code, row), first), end);
        cause = write_run(stripe, media, row, split, end);
        if (cause == 0)
            cause = write_run(stripe, media, row, first, split);
    }
    return cause;
}
