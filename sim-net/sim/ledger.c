#include "sim-net/sim/ledger.h"

#include <stdlib.h>

#include "support/array.h"

bc_status bc_sim_ledger_init(bc_sim_ledger *ledger, const bc_plan *plan)
{
    ledger->plan = plan;
    ledger->blocks = bc_array_new(plan->segment_count, sizeof(bc_sim_symbol_set *));
    return ledger->blocks ? BC_OK : BC_ERR_MEMORY;
}

bc_status bc_sim_ledger_open(bc_sim_ledger *ledger, uint32_t segment)
{
    if (!ledger->blocks[segment])
        ledger->blocks[segment] =
            bc_array_new(ledger->plan->segments[segment].code.blocks, sizeof(bc_sim_symbol_set));
    return ledger->blocks[segment] ? BC_OK : BC_ERR_MEMORY;
}

static uint32_t count_symbols(const bc_sim_symbol_set *set)
{
    uint32_t count = 0;
    for (size_t i = 0; i < BC_COUNT(set->words); i++)
        count += (uint32_t)__builtin_popcountll(set->words[i]);
    return count;
}

bool bc_sim_ledger_close(bc_sim_ledger *ledger, uint32_t segment)
{
    const bc_code *code = &ledger->plan->segments[segment].code;
    bc_sim_symbol_set *blocks = ledger->blocks[segment];
    bool enough = blocks != NULL;
    for (uint32_t block = 0; enough && block < code->blocks; block++)
        enough = count_symbols(&blocks[block]) >= code->source_symbols;
    free(blocks);
    ledger->blocks[segment] = NULL;
    return enough;
}

void bc_sim_ledger_clear(bc_sim_ledger *ledger)
{
    for (uint32_t segment = 0; ledger->blocks && segment < ledger->plan->segment_count; segment++)
        free(ledger->blocks[segment]);
    free(ledger->blocks);
    ledger->blocks = NULL;
}
