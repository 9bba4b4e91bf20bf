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
    LONGEST_BRIDGE_SLOTS = 16, /* writing blanks over a gap this short is cheaper than two writes */
};

/* Consecutive slots that wait to be written. */
typedef struct run {
    uint8_t *bytes;
    uint32_t segment;
    uint64_t first_slot;
    uint32_t slots;
} run;

/* The symbols of consecutive blocks, row after row. */
typedef struct window {
    uint8_t *bytes;
    size_t room_bytes;
    uint32_t segment;
    uint32_t first_block;
    uint32_t blocks;
} window;

struct bc_symbol_store {
    bc_viewing *viewing;
    bc_store store;
    uint32_t symbol_bytes;
    uint64_t *offsets_bytes; /* of each segment, and of the end */
    run *runs;
    uint32_t lane_count;
    uint32_t run_slots;
    window window;
    bc_erasure *erasure;
    uint8_t *block;
    size_t block_bytes;
};

static void lay_out(bc_symbol_store *symbol_store, const bc_plan *plan)
{
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_code *code = &plan->segments[i].code;
        uint64_t size_bytes = bc_code_cycle_bytes(code, symbol_store->symbol_bytes);
        uint64_t pages = (size_bytes + PAGE_BYTES - 1) / PAGE_BYTES;
        symbol_store->offsets_bytes[i + 1] = symbol_store->offsets_bytes[i] + pages * PAGE_BYTES;

        size_t row_bytes = (size_t)code->total_symbols * symbol_store->symbol_bytes;
        size_t window_bytes = BC_MAX(row_bytes, (size_t)BC_MIN(size_bytes, WINDOW_BYTES));
        symbol_store->window.room_bytes = BC_MAX(symbol_store->window.room_bytes, window_bytes);
        symbol_store->block_bytes = BC_MAX(
            symbol_store->block_bytes, (size_t)code->source_symbols * symbol_store->symbol_bytes);
    }
}

bc_symbol_store *bc_symbol_store_create(bc_viewing *viewing, const bc_store *store,
                                        uint32_t lane_count)
{
    const bc_plan *plan = viewing->plan;
    bc_symbol_store *symbol_store = malloc(sizeof *symbol_store);
    if (!symbol_store)
        return NULL;
    *symbol_store = (bc_symbol_store){
        .viewing = viewing,
        .store = *store,
        .symbol_bytes = plan->timing.symbol_bytes,
        .offsets_bytes = bc_array_new((size_t)plan->segment_count + 1, sizeof(uint64_t)),
        .runs = bc_array_new(lane_count, sizeof(run)),
        .lane_count = lane_count,
        .run_slots = BC_MIN(RUN_BYTES, ALL_RUNS_BYTES / lane_count) / plan->timing.symbol_bytes,
        .erasure = bc_erasure_create(),
    };
    if (symbol_store->offsets_bytes) {
        lay_out(symbol_store, plan);
        symbol_store->window.bytes = bc_array_new(symbol_store->window.room_bytes, 1);
        symbol_store->block = bc_array_new(symbol_store->block_bytes, 1);
    }
    if (symbol_store->runs && symbol_store->erasure && symbol_store->window.bytes &&
        symbol_store->block)
        return symbol_store;
    bc_symbol_store_destroy(symbol_store);
    return NULL;
}

void bc_symbol_store_destroy(bc_symbol_store *symbol_store)
{
    if (!symbol_store)
        return;
    for (uint32_t lane = 0; symbol_store->runs && lane < symbol_store->lane_count; lane++)
        free(symbol_store->runs[lane].bytes);
    bc_erasure_destroy(symbol_store->erasure);
    free(symbol_store->block);
    free(symbol_store->window.bytes);
    free(symbol_store->runs);
    free(symbol_store->offsets_bytes);
    free(symbol_store);
}

size_t bc_symbol_store_block_bytes(const bc_symbol_store *symbol_store)
{
    return symbol_store->block_bytes;
}

static uint64_t slot_offset_bytes(const bc_symbol_store *symbol_store, uint32_t segment,
                                  uint64_t slot)
{
    return symbol_store->offsets_bytes[segment] + slot * symbol_store->symbol_bytes;
}

static bc_status check_store(bc_symbol_store *symbol_store, const char *verb, int cause)
{
    if (cause == 0)
        return BC_OK;
    if (cause == ENOMEM)
        return bc_fail_memory(&symbol_store->viewing->error);
    bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    return bc_fail(&symbol_store->viewing->error, BC_ERR_IO, "cannot %s the spool: %s%s", verb,
                   strerror(cause), is_full ? "; make room, or name another spool directory" : "");
}

/* ---- Writing -------------------------------------------------------------------------------- */

bc_status bc_symbol_store_flush(bc_symbol_store *symbol_store, uint32_t lane)
{
    run *pending = &symbol_store->runs[lane];
    size_t size_bytes = (size_t)pending->slots * symbol_store->symbol_bytes;
    if (size_bytes == 0)
        return BC_OK;
    pending->slots = 0;
    if (symbol_store->window.segment == pending->segment)
        symbol_store->window.blocks = 0;
    uint64_t offset_bytes = slot_offset_bytes(symbol_store, pending->segment, pending->first_slot);
    return check_store(symbol_store, "write to",
                       symbol_store->store.write(symbol_store->store.context, offset_bytes,
                                                 pending->bytes, size_bytes));
}

void bc_symbol_store_discard(bc_symbol_store *symbol_store, uint32_t lane)
{
    symbol_store->runs[lane].slots = 0;
}

/* Whether `slot` can join the run. Blanks must not cover a symbol from an earlier cycle. */
static bool can_take(const bc_symbol_store *symbol_store, const run *pending,
                     const bc_collector *collector, uint64_t slot)
{
    uint64_t end = pending->first_slot + pending->slots;
    if (slot < pending->first_slot || slot >= pending->first_slot + symbol_store->run_slots ||
        slot > end + LONGEST_BRIDGE_SLOTS)
        return false;
    for (uint64_t gap = end; gap < slot; gap++)
        if (bc_collector_holds(collector, bc_code_slot_symbol(collector->code, gap)))
            return false;
    return true;
}

bc_status bc_symbol_store_add(bc_symbol_store *symbol_store, uint32_t lane, uint32_t segment,
                              const bc_collector *collector, uint64_t slot, const uint8_t *symbol)
{
    run *pending = &symbol_store->runs[lane];
    size_t symbol_bytes = symbol_store->symbol_bytes;
    if (!pending->bytes)
        pending->bytes = malloc(symbol_store->run_slots * symbol_bytes);
    if (!pending->bytes)
        return bc_fail_memory(&symbol_store->viewing->error);
    if (pending->slots == 0 || !can_take(symbol_store, pending, collector, slot)) {
        BC_TRY(bc_symbol_store_flush(symbol_store, lane));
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

static uint8_t *window_symbol(const bc_symbol_store *symbol_store, uint32_t row, uint32_t block)
{
    const window *view = &symbol_store->window;
    size_t place = (size_t)row * view->blocks + (block - view->first_block);
    return view->bytes + place * symbol_store->symbol_bytes;
}

/* Reads the span of a row that holds the window's symbols: in two parts if the row wraps there. */
static bc_status read_row(bc_symbol_store *symbol_store, const bc_collector *collector,
                          uint32_t row)
{
    const bc_code *code = collector->code;
    uint32_t from = symbol_store->window.first_block, to = from + symbol_store->window.blocks;
    while (from < to && !bc_collector_holds(collector, (bc_symbol_id){from, row}))
        from++;
    while (from < to && !bc_collector_holds(collector, (bc_symbol_id){to - 1, row}))
        to--;
    uint32_t wrap = bc_code_row_start(code, row);
    while (from < to) {
        uint32_t end = from < wrap && wrap < to ? wrap : to;
        uint64_t slot = bc_code_symbol_slot(code, (bc_symbol_id){from, row});
        int cause = symbol_store->store.read(
            symbol_store->store.context,
            slot_offset_bytes(symbol_store, symbol_store->window.segment, slot),
            window_symbol(symbol_store, row, from),
            (size_t)(end - from) * symbol_store->symbol_bytes);
        BC_TRY(check_store(symbol_store, "read", cause));
        from = end;
    }
    return BC_OK;
}

/* A first block is read alone, since its segment is not playable until it has been checked. */
static bc_status load_window(bc_symbol_store *symbol_store, uint32_t segment,
                             const bc_collector *collector, uint32_t block)
{
    window *view = &symbol_store->window;
    if (view->segment == segment && block >= view->first_block &&
        block - view->first_block < view->blocks)
        return BC_OK;
    const bc_code *code = collector->code;
    size_t fitting = view->room_bytes / ((size_t)code->total_symbols * symbol_store->symbol_bytes);
    view->segment = segment;
    view->first_block = block;
    view->blocks = block == 0 ? 1 : (uint32_t)BC_MIN(fitting, code->blocks - block);
    for (uint32_t row = 0; row < code->total_symbols; row++)
        BC_TRY(read_row(symbol_store, collector, row));
    return BC_OK;
}

bc_status bc_symbol_store_restore(bc_symbol_store *symbol_store, uint32_t segment,
                                  const bc_collector *collector, uint32_t block,
                                  const uint8_t expected[BC_DIGEST_BYTES], uint8_t *bytes)
{
    BC_TRY(load_window(symbol_store, segment, collector, block));
    const bc_code *code = collector->code;
    uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS];
    for (uint32_t row = 0; row < code->total_symbols; row++) {
        bool is_held = bc_collector_holds(collector, (bc_symbol_id){block, row});
        symbols[row] = is_held ? window_symbol(symbol_store, row, block) : NULL;
    }
    if (!bytes)
        bytes = symbol_store->block;
    bc_erasure_decode(symbol_store->erasure, code, symbol_store->symbol_bytes, symbols, bytes);

    uint8_t digest[BC_DIGEST_BYTES];
    if (!bc_digest(bytes, (size_t)code->source_symbols * symbol_store->symbol_bytes, digest))
        return bc_fail_memory(&symbol_store->viewing->error);
    return memcmp(digest, expected, sizeof digest) == 0 ? BC_OK : BC_ERR_DAMAGED;
}

void bc_symbol_store_release(bc_symbol_store *symbol_store, uint32_t segment)
{
    const uint64_t *range = &symbol_store->offsets_bytes[segment];
    if (symbol_store->store.release)
        symbol_store->store.release(symbol_store->store.context, range[0], range[1] - range[0]);
}
