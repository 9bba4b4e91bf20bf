#include "receiver/core/symbol_store.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "proto/digest.h"
#include "proto/erasure.h"
#include "support/array.h"

enum {
    PAGE_BYTES = 4096,        /* segments start on one, so that releasing one frees all of it */
    RUN_BYTES = 256 << 10,    /* the most that one lane has pending */
    ALL_RUNS_BYTES = 8 << 20, /* and all of them together */
    WINDOW_BYTES = 2 << 20,
    MAX_GAP_SLOTS = 16, /* writing zeros over a gap this short is cheaper than two writes */
};

/* Consecutive slots that wait to be written. */
typedef struct write_buffer {
    uint8_t *bytes;
    uint32_t segment;
    uint64_t first_slot;
    uint32_t slots;
} write_buffer;

/* The symbols of consecutive blocks, row after row. */
typedef struct read_cache {
    uint8_t *bytes;
    size_t room_bytes;
    uint32_t segment;
    uint32_t first_block;
    uint32_t blocks;
} read_cache;

struct bc_symbol_store {
    bc_viewing *viewing;
    bc_store store;
    uint32_t symbol_bytes;
    uint64_t *offsets_bytes; /* of each segment, and of the end */
    write_buffer *runs;
    uint32_t lane_count;
    uint32_t run_slots;
    read_cache window;
    bc_erasure *erasure;
    uint8_t *block;
    size_t block_bytes;
};

static void lay_out(bc_symbol_store *self, const bc_plan *plan)
{
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_code *code = &plan->segments[i].code;
        uint64_t size_bytes = bc_code_cycle_bytes(code, self->symbol_bytes);
        uint64_t pages = (size_bytes + PAGE_BYTES - 1) / PAGE_BYTES;
        self->offsets_bytes[i + 1] = self->offsets_bytes[i] + pages * PAGE_BYTES;

        size_t row_bytes = (size_t)code->total_symbols * self->symbol_bytes;
        size_t window_bytes = BC_MAX(row_bytes, (size_t)BC_MIN(size_bytes, WINDOW_BYTES));
        self->window.room_bytes = BC_MAX(self->window.room_bytes, window_bytes);
        self->block_bytes =
            BC_MAX(self->block_bytes, (size_t)code->source_symbols * self->symbol_bytes);
    }
}

bc_symbol_store *bc_symbol_store_create(bc_viewing *viewing, const bc_store *store,
                                        uint32_t lane_count)
{
    const bc_plan *plan = viewing->plan;
    bc_symbol_store *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (bc_symbol_store){
        .viewing = viewing,
        .store = *store,
        .symbol_bytes = plan->timing.symbol_bytes,
        .offsets_bytes = bc_array_new((size_t)plan->segment_count + 1, sizeof(uint64_t)),
        .runs = bc_array_new(lane_count, sizeof(write_buffer)),
        .lane_count = lane_count,
        .run_slots = BC_MIN(RUN_BYTES, ALL_RUNS_BYTES / lane_count) / plan->timing.symbol_bytes,
        .erasure = bc_erasure_create(),
    };
    if (self->offsets_bytes) {
        lay_out(self, plan);
        self->window.bytes = bc_array_new(self->window.room_bytes, 1);
        self->block = bc_array_new(self->block_bytes, 1);
    }
    if (self->runs && self->erasure && self->window.bytes && self->block)
        return self;
    bc_symbol_store_destroy(self);
    return NULL;
}

void bc_symbol_store_destroy(bc_symbol_store *self)
{
    if (!self)
        return;
    for (uint32_t lane = 0; self->runs && lane < self->lane_count; lane++)
        free(self->runs[lane].bytes);
    bc_erasure_destroy(self->erasure);
    free(self->block);
    free(self->window.bytes);
    free(self->runs);
    free(self->offsets_bytes);
    free(self);
}

size_t bc_symbol_store_block_bytes(const bc_symbol_store *self)
{
    return self->block_bytes;
}

static uint64_t slot_offset_bytes(const bc_symbol_store *self, uint32_t segment, uint64_t slot)
{
    return self->offsets_bytes[segment] + slot * self->symbol_bytes;
}

static bc_status check_store(bc_symbol_store *self, const char *verb, int cause)
{
    if (cause == 0)
        return BC_OK;
    if (cause == ENOMEM)
        return bc_fail_memory(&self->viewing->error);
    bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    return bc_fail(&self->viewing->error, BC_ERR_IO, "cannot %s the spool: %s%s", verb,
                   strerror(cause), is_full ? "; make room, or name another spool directory" : "");
}

/* ---- Writing -------------------------------------------------------------------------------- */

bc_status bc_symbol_store_flush(bc_symbol_store *self, uint32_t lane)
{
    write_buffer *pending = &self->runs[lane];
    size_t size_bytes = (size_t)pending->slots * self->symbol_bytes;
    if (size_bytes == 0)
        return BC_OK;
    pending->slots = 0;
    if (self->window.segment == pending->segment)
        self->window.blocks = 0;
    uint64_t offset_bytes = slot_offset_bytes(self, pending->segment, pending->first_slot);
    return check_store(
        self, "write to",
        self->store.write(self->store.context, offset_bytes, pending->bytes, size_bytes));
}

void bc_symbol_store_discard(bc_symbol_store *self, uint32_t lane)
{
    self->runs[lane].slots = 0;
}

/* Whether `slot` can join the run. Zeros must not cover a symbol from an earlier cycle. */
static bool can_take(const bc_symbol_store *self, const write_buffer *pending,
                     const bc_collector *collector, uint64_t slot)
{
    uint64_t end = pending->first_slot + pending->slots;
    if (slot < pending->first_slot || slot >= pending->first_slot + self->run_slots ||
        slot > end + MAX_GAP_SLOTS)
        return false;
    for (uint64_t gap = end; gap < slot; gap++)
        if (bc_collector_holds(collector, bc_code_slot_symbol(collector->code, gap)))
            return false;
    return true;
}

bc_status bc_symbol_store_add(bc_symbol_store *self, uint32_t lane, uint32_t segment,
                              const bc_collector *collector, uint64_t slot, const uint8_t *symbol)
{
    write_buffer *pending = &self->runs[lane];
    size_t symbol_bytes = self->symbol_bytes;
    if (!pending->bytes)
        pending->bytes = malloc(self->run_slots * symbol_bytes);
    if (!pending->bytes)
        return bc_fail_memory(&self->viewing->error);
    if (pending->slots == 0 || !can_take(self, pending, collector, slot)) {
        BC_TRY(bc_symbol_store_flush(self, lane));
        pending->segment = segment;
        pending->first_slot = slot;
    }
    uint32_t place = (uint32_t)(slot - pending->first_slot);
    if (place > pending->slots)
        memset(pending->bytes + pending->slots * symbol_bytes, 0,
               (place - pending->slots) * symbol_bytes);
    memcpy(pending->bytes + place * symbol_bytes, symbol, symbol_bytes);
    pending->slots = BC_MAX(pending->slots, place + 1);
    return BC_OK;
}

/* ---- Reading -------------------------------------------------------------------------------- */

static uint8_t *window_symbol(const bc_symbol_store *self, uint32_t row, uint32_t block)
{
    const read_cache *view = &self->window;
    size_t place = (size_t)row * view->blocks + (block - view->first_block);
    return view->bytes + place * self->symbol_bytes;
}

/* Reads the span of a row that holds the window's symbols: in two parts if the row wraps there. */
static bc_status read_row(bc_symbol_store *self, const bc_collector *collector, uint32_t row)
{
    const bc_code *code = collector->code;
    uint32_t from = self->window.first_block, to = from + self->window.blocks;
    while (from < to && !bc_collector_holds(collector, (bc_symbol_id){from, row}))
        from++;
    while (from < to && !bc_collector_holds(collector, (bc_symbol_id){to - 1, row}))
        to--;
    uint32_t wrap = bc_code_row_start(code, row);
    while (from < to) {
        uint32_t end = from < wrap && wrap < to ? wrap : to;
        uint64_t slot = bc_code_symbol_slot(code, (bc_symbol_id){from, row});
        int cause = self->store.read(
            self->store.context, slot_offset_bytes(self, self->window.segment, slot),
            window_symbol(self, row, from), (size_t)(end - from) * self->symbol_bytes);
        BC_TRY(check_store(self, "read", cause));
        from = end;
    }
    return BC_OK;
}

/* A first block is read alone, since its segment is not playable until it has been checked. */
static bc_status load_window(bc_symbol_store *self, uint32_t segment, const bc_collector *collector,
                             uint32_t block)
{
    read_cache *view = &self->window;
    if (view->segment == segment && block >= view->first_block &&
        block - view->first_block < view->blocks)
        return BC_OK;
    const bc_code *code = collector->code;
    size_t fitting = view->room_bytes / ((size_t)code->total_symbols * self->symbol_bytes);
    view->segment = segment;
    view->first_block = block;
    view->blocks = block == 0 ? 1 : (uint32_t)BC_MIN(fitting, code->blocks - block);
    for (uint32_t row = 0; row < code->total_symbols; row++)
        BC_TRY(read_row(self, collector, row));
    return BC_OK;
}

bc_status bc_symbol_store_restore(bc_symbol_store *self, uint32_t segment,
                                  const bc_collector *collector, uint32_t block,
                                  const uint8_t expected[BC_DIGEST_BYTES], uint8_t *bytes)
{
    BC_TRY(load_window(self, segment, collector, block));
    const bc_code *code = collector->code;
    uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS];
    for (uint32_t row = 0; row < code->total_symbols; row++) {
        bool is_held = bc_collector_holds(collector, (bc_symbol_id){block, row});
        symbols[row] = is_held ? window_symbol(self, row, block) : NULL;
    }
    if (!bytes)
        bytes = self->block;
    bc_erasure_decode(self->erasure, code, self->symbol_bytes, symbols, bytes);

    uint8_t digest[BC_DIGEST_BYTES];
    if (!bc_digest(bytes, (size_t)code->source_symbols * self->symbol_bytes, digest))
        return bc_fail_memory(&self->viewing->error);
    return memcmp(digest, expected, sizeof digest) == 0 ? BC_OK : BC_ERR_DAMAGED;
}

void bc_symbol_store_release(bc_symbol_store *self, uint32_t segment)
{
    const uint64_t *range = &self->offsets_bytes[segment];
    if (self->store.release)
        self->store.release(self->store.context, range[0], range[1] - range[0]);
}
