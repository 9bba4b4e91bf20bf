#include "sender/pack/batch.h"

#include <assert.h>
#include <string.h>

#include "proto/digest.h"
#include "sender/package/file_io.h"
#include "support/array.h"

#define MOST_BLOCKS 1024 /* a row is then one system call */

_Static_assert(BC_BATCH_BYTES >= (size_t)BC_MAX_BLOCK_SYMBOLS * BC_MAX_MTU,
               "a batch holds any block");

static uint8_t *symbol_at(const bc_batch *batch, uint32_t block, uint32_t symbol)
{
    size_t place = (size_t)(block - batch->first_block) * batch->segment->code.total_symbols;
    return batch->symbols + (place + symbol) * batch->symbol_bytes;
}

void bc_batch_place(bc_batch *batch, uint32_t end_block)
{
    uint32_t fitting =
        (uint32_t)BC_BATCH_BYTES / (batch->segment->code.total_symbols * batch->symbol_bytes);
    batch->block_count = BC_MIN(BC_MIN(fitting, MOST_BLOCKS), end_block);
    assert(batch->block_count > 0);
    batch->first_block = end_block - batch->block_count;
}

size_t bc_batch_size_bytes(const bc_batch *batch)
{
    return (size_t)batch->block_count * batch->segment->code.total_symbols * batch->symbol_bytes;
}

static bc_status fill_block(const bc_batch *batch, uint32_t block, const bc_portion_reader *reader,
                            bc_error *error)
{
    bc_segment *segment = batch->segment;
    uint8_t *bytes = symbol_at(batch, block, 0);
    size_t room_bytes = bc_code_block_media_bytes(&segment->code, batch->symbol_bytes);
    uint64_t start_bytes = BC_MIN((uint64_t)block * room_bytes, segment->size_bytes);
    size_t media_bytes = (size_t)BC_MIN(room_bytes, segment->size_bytes - start_bytes);
    if (media_bytes > 0)
        BC_TRY(bc_portion_reader_read(reader, segment->offset_bytes + start_bytes, bytes,
                                      media_bytes, error));
    memset(bytes + media_bytes, 0, room_bytes - media_bytes);
    memcpy(bytes + room_bytes, segment->digest, BC_DIGEST_BYTES);
    if (!bc_digest(bytes, room_bytes + BC_DIGEST_BYTES, segment->digest))
        return bc_fail_memory(error);
    return BC_OK;
}

bc_status bc_batch_code(const bc_batch *batch, const bc_portion_reader *reader, bc_erasure *erasure,
                        bc_error *error)
{
    const bc_code *code = &batch->segment->code;
    for (uint32_t block = batch->first_block + batch->block_count; block-- > batch->first_block;) {
        BC_TRY(fill_block(batch, block, reader, error));
        uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS];
        for (uint32_t i = 0; i < code->total_symbols; i++)
            symbols[i] = symbol_at(batch, block, i);
        bc_erasure_encode(erasure, code, batch->symbol_bytes, symbols);
        for (uint32_t i = 0; i < code->total_symbols; i++) {
            uint64_t slot = bc_code_symbol_slot(code, (bc_symbol_id){block, i});
            batch->entry->checksum += bc_index_checksum(symbols[i], batch->symbol_bytes, slot, 1);
        }
    }
    return BC_OK;
}

/* Writes one row's symbols of the blocks from `first` up to `end`, whose slots are consecutive. */
static int write_run(const bc_batch *batch, int media, uint32_t row, uint32_t first, uint32_t end)
{
    if (first == end)
        return 0;
    struct iovec parts[MOST_BLOCKS];
    for (uint32_t block = first; block < end; block++)
        parts[block - first] = (struct iovec){symbol_at(batch, block, row), batch->symbol_bytes};
    uint64_t slot = bc_code_symbol_slot(&batch->segment->code, (bc_symbol_id){first, row});
    return bc_write_fully(media, parts, end - first,
                          batch->entry->offset_bytes + slot * batch->symbol_bytes);
}

int bc_batch_write(const bc_batch *batch, int media)
{
    const bc_code *code = &batch->segment->code;
    uint32_t first = batch->first_block, end = first + batch->block_count;
    int cause = 0;
    for (uint32_t row = 0; cause == 0 && row < code->total_symbols; row++) {
        /* Blocks before the one that starts the row lie at its far end. */
        uint32_t split = BC_MIN(BC_MAX(bc_code_row_start(code, row), first), end);
        cause = write_run(batch, media, row, split, end);
        if (cause == 0)
            cause = write_run(batch, media, row, first, split);
    }
    return cause;
}
