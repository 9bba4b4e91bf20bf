#include "receiver/core/origin/missing_symbols.h"

#include "support/array.h"

/* A run this long is worth a request of its own. */
#define WORTHWHILE_SYMBOLS 16

/* The rows in [low, high) that may be taken, and the spans of held ones that may be bridged. */
typedef struct search {
    uint32_t low;
    uint32_t high;
    uint32_t rows; /* how far back to look */
    uint32_t longest_span;
    uint32_t least; /* missing symbols that make a run */
} search;

/*
 * Looks back from the carousel's present row, since what has just gone by is the last to come round
 * again. That leads through an outage, if there has been one, to the rows before the join.
 */
static bc_symbol_run look_back(const bc_collector *collector, const bc_repair_need *need,
                               search where)
{
    uint32_t total = collector->code->total_symbols;
    bc_symbol_run run = {0};
    for (uint32_t back = 1; back <= where.rows && run.missing < need->symbols; back++) {
        uint32_t row = (need->next_row + total - back) % total;
        if (row < where.low || row >= where.high ||
            bc_collector_holds(collector, (bc_symbol_id){need->block, row}))
            continue;
        if (run.count > 0 && (row > run.first || run.first - row - 1 > where.longest_span)) {
            if (run.missing >= where.least)
                break;
            run = (bc_symbol_run){0};
        }
        run.count = run.count > 0 ? run.count + run.first - row : 1;
        run.first = row;
        run.missing++;
    }
    return run.missing >= where.least ? run : (bc_symbol_run){0};
}

/* Source is best, as the origin keeps each block's together. Repair comes for all blocks at once.
 */
bc_symbol_run bc_missing_for_repair(const bc_collector *collector, const bc_repair_need *need)
{
    uint32_t source = collector->code->source_symbols, total = collector->code->total_symbols;
    uint32_t rows = total - BC_MIN(total, need->coming_rows);
    uint32_t least = BC_MIN(need->symbols, WORTHWHILE_SYMBOLS);
    const search searches[] = {
        {0, source, rows, 0, least},
        {source, total, rows, 0, least},
        {0, source, total, need->longest_span, 1},
        {source, total, total, 0, 1},
    };
    bc_symbol_run run = {0};
    for (size_t i = 0; i < BC_COUNT(searches) && run.count == 0; i++)
        run = look_back(collector, need, searches[i]);
    return run;
}

bc_symbol_run bc_missing_for_playing(const bc_collector *collector, uint32_t block, uint32_t first,
                                     uint32_t end, uint32_t most)
{
    bc_symbol_run run = {0};
    for (uint32_t row = first; row < end; row++) {
        if (run.count > 0 &&
            (row - run.first >= most || row - run.first - run.count > 4 * WORTHWHILE_SYMBOLS))
            break;
        if (bc_collector_holds(collector, (bc_symbol_id){block, row}))
            continue;
        if (run.count == 0)
            run.first = row;
        run.count = row + 1 - run.first;
        run.missing++;
    }
    return run;
}
