#include "proto/repair.h"

#include <math.h>
#include <stdlib.h>

enum {
    MOST = 255 /* symbols in a block of scheme 1 */
};

struct bc_repair {
    bc_timing timing;
    uint64_t burst_slots;
    double short_of[MOST + 1][MOST + 1]; /* [k][n]: the chance that fewer than k of n arrive */
};

bc_repair *bc_repair_create(const bc_timing *timing)
{
    bc_repair *repair = calloc(1, sizeof *repair);
    if (!repair)
        return NULL;
    repair->timing = *timing;
    if (timing->network.burst_s > 0) {
        /*
         * An outage also takes the late trains that fall into it, and all of any train whose edge
         * it catches.
         */
        double span_s = timing->network.burst_s + timing->network.jitter_s + BC_SEND_TICK_S;
        double slots = ceil(span_s / bc_timing_slot_s(timing));
        repair->burst_slots = (uint64_t)slots + timing->train_packets;
    }

    /* Pascal's rule adds positive terms only, so tiny tails keep their precision. */
    double loss = timing->network.loss;
    for (int k = 1; k <= MOST; k++) {
        repair->short_of[k][0] = 1;
        for (int n = 1; n <= MOST; n++)
            repair->short_of[k][n] =
                loss * repair->short_of[k][n - 1] + (1 - loss) * repair->short_of[k - 1][n - 1];
    }
    return repair;
}

void bc_repair_destroy(bc_repair *repair)
{
    free(repair);
}

/* The fewest symbols to send so that `needed` arrive, or 0 if a block cannot have that many. */
static uint32_t symbols_to_send(const bc_repair *repair, uint32_t needed, double risk)
{
    const double *short_of = repair->short_of[needed];
    if (short_of[MOST] > risk)
        return 0;
    uint32_t low = needed, high = MOST;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (short_of[middle] <= risk)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/*
 * There are two ways to outlast a burst: repair for every row that it can touch or, where it is
 * long beside the cycle, listening until a whole cycle has passed it by.
 */
static void allow_for_burst(const bc_repair *repair, bc_code *code)
{
    code->listen_slots = bc_code_cycle_slots(code);
    if (!repair->burst_slots)
        return;
    uint64_t waiting_slots = 2 * code->listen_slots + repair->burst_slots;
    uint64_t rows = (repair->burst_slots + code->blocks - 2) / code->blocks + 1;
    uint64_t repaired_slots = code->listen_slots + rows * code->blocks;
    if (code->total_symbols + rows <= MOST && repaired_slots <= waiting_slots) {
        code->total_symbols += (uint32_t)rows;
        code->listen_slots = repaired_slots;
    } else {
        code->listen_slots = waiting_slots;
    }
}

bool bc_repair_choose(const bc_repair *repair, uint64_t size_bytes, double risk, bc_code *code)
{
    bc_code best = {.listen_slots = UINT64_MAX};
    uint64_t blocks = 0;
    for (uint32_t source = 1; source <= MOST && blocks != 1; source++) {
        bc_code candidate = {.scheme = BC_SCHEME_CAUCHY_RS, .source_symbols = source};
        uint32_t media_bytes = bc_code_block_media_bytes(&candidate, repair->timing.symbol_bytes);
        uint64_t fewer_blocks = size_bytes ? (size_bytes - 1) / media_bytes + 1 : 1;
        if (fewer_blocks == blocks || fewer_blocks > BC_MAX_BLOCKS)
            continue;
        blocks = fewer_blocks;
        candidate.blocks = (uint32_t)blocks;
        candidate.total_symbols = symbols_to_send(repair, source, risk / (double)blocks);
        if (!candidate.total_symbols)
            continue;
        allow_for_burst(repair, &candidate);
        if (candidate.listen_slots <= best.listen_slots)
            best = candidate;
    }
    if (best.blocks)
        *code = best;
    return best.blocks > 0;
}

uint32_t bc_repair_max_block_symbols(const bc_repair *repair)
{
    (void)repair;
    return MOST;
}

uint32_t bc_repair_smallest_segment_bytes(const bc_repair *repair)
{
    return bc_code_block_media_bytes(&(bc_code){.source_symbols = 1}, repair->timing.symbol_bytes);
}

/* No code does better than the best single block at the whole risk, plus the length of a burst. */
bc_cost_line bc_repair_least_cost(const bc_repair *repair, double risk)
{
    const bc_timing *timing = &repair->timing;
    bc_code code = {.scheme = BC_SCHEME_CAUCHY_RS};
    double empty_s = bc_timing_cost(timing, 0, &code).hold_s, slope = INFINITY;
    for (code.source_symbols = 1; code.source_symbols <= MOST; code.source_symbols++) {
        code.listen_slots = symbols_to_send(repair, code.source_symbols, risk);
        bc_cost cost =
            bc_timing_cost(timing, bc_code_block_media_bytes(&code, timing->symbol_bytes), &code);
        if (code.listen_slots)
            slope = fmin(slope, (cost.hold_s - empty_s) / cost.ideal_s);
    }
    return (bc_cost_line){empty_s + timing->network.burst_s, isfinite(slope) ? slope : 1};
}
