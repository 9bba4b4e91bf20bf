#include "sim-net/sim/symbol_log.h"

#include <stdlib.h>

#include "support/array.h"

bc_status bc_sim_symbol_log_init(bc_sim_symbol_log *symbol_log, const bc_plan *plan)
{
    symbol_log->plan = plan;
    symbol_log->blocks = bc_array_new(plan->segment_count, sizeof(bc_sim_symbol_set *));
    return symbol_log->blocks ? BC_OK : BC_ERR_MEMORY;
}

bc_status bc_sim_symbol_log_open(bc_sim_symbol_log *symbol_log, uint32_t segment)
{
    if (!symbol_log->blocks[segment])
        symbol_log->blocks[segment] = bc_array_new(symbol_log->plan->segments[segment].code.blocks,
                                                   sizeof(bc_sim_symbol_set));
    return symbol_log->blocks[segment] ? BC_OK : BC_ERR_MEMORY;
}

static uint32_t count_symbols(const bc_sim_symbol_set *set)
{
    uint32_t count = 0;
    for (size_t i = 0; i < BC_COUNT(set->words); i++)
        count += (uint32_t)__builtin_popcountll(set->words[i]);
    return count;
}

bool bc_sim_symbol_log_close(bc_sim_symbol_log *symbol_log, uint32_t segment)
{
    const bc_code *code = &symbol_log->plan->segments[segment].code;
    bc_sim_symbol_set *blocks = symbol_log->blocks[segment];
    bool enough = blocks != NULL;
    for (uint32_t block = 0; enough && block < code->blocks; block++)
        enough = count_symbols(&blocks[block]) >= code->source_symbols;
    free(blocks);
    symbol_log->blocks[segment] = NULL;
    return enough;
}

void bc_sim_symbol_log_clear(bc_sim_symbol_log *symbol_log)
{
    for (uint32_t segment = 0; symbol_log->blocks && segment < symbol_log->plan->segment_count;
         segment++)
        free(symbol_log->blocks[segment]);
    free(symbol_log->blocks);
    symbol_log->blocks = NULL;
}
