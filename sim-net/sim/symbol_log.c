#include "sim-net/sim/symbol_log.h"

#include <stdlib.h>

#include "proto/erasure.h"
#include "support/array.h"

bc_status bc_sim_symbol_log_init(bc_sim_symbol_log *log, const bc_plan *plan)
{
    log->plan = plan;
    log->bitmaps = bc_array_new(plan->segment_count, sizeof *log->bitmaps);
    return log->bitmaps ? BC_OK : BC_ERR_MEMORY;
}

bc_status bc_sim_symbol_log_open(bc_sim_symbol_log *log, uint32_t segment)
{
    const bc_code *code = &log->plan->segments[segment].code;
    if (!log->bitmaps[segment])
        log->bitmaps[segment] =
            bc_array_new(code->blocks * bc_sim_symbol_log_block_words(code), sizeof(uint64_t));
    return log->bitmaps[segment] ? BC_OK : BC_ERR_MEMORY;
}

static uint32_t count_bits(const uint64_t *words, size_t count)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits += (uint32_t)__builtin_popcountll(words[i]);
    return bits;
}

bool bc_sim_symbol_log_close(bc_sim_symbol_log *log, uint32_t segment)
{
    const bc_code *code = &log->plan->segments[segment].code;
    size_t words = bc_sim_symbol_log_block_words(code);
    uint64_t *bitmap = log->bitmaps[segment];
    bool enough = bitmap != NULL;
    for (uint32_t block = 0; enough && block < code->blocks; block++)
        enough = count_bits(bitmap + block * words, words) >= bc_erasure_symbols_needed(code);
    free(bitmap);
    log->bitmaps[segment] = NULL;
    return enough;
}

void bc_sim_symbol_log_clear(bc_sim_symbol_log *log)
{
    for (uint32_t segment = 0; log->bitmaps && segment < log->plan->segment_count; segment++)
        free(log->bitmaps[segment]);
    free(log->bitmaps);
    log->bitmaps = NULL;
}
