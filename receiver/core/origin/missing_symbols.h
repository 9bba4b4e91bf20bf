/* Which of a block's missing symbols to ask the origin for. */
#ifndef BC_RECEIVER_CORE_ORIGIN_MISSING_SYMBOLS_H
#define BC_RECEIVER_CORE_ORIGIN_MISSING_SYMBOLS_H

#include "receiver/core/store/collector.h"

/* Consecutive symbols of one block: all source, or all repair. */
typedef struct bc_symbol_run {
    uint32_t first;
    uint32_t count;
    uint32_t missing; /* how many of them are not held */
} bc_symbol_run;

typedef struct bc_repair_need {
    uint32_t block;
    uint32_t symbols;      /* any this many will do */
    uint32_t next_row;     /* of the carousel, that the lane will hear */
    uint32_t coming_rows;  /* from there, that it will hear in time */
    uint32_t longest_span; /* of held symbols that is cheaper to fetch again than to ask around */
} bc_repair_need;

/*
 * One run that brings some or all of the needed symbols, and none that multicast is about to bring.
 * It is empty only if every symbol is held.
 */
bc_symbol_run bc_missing_for_repair(const bc_collector *collector, const bc_repair_need *need);

/* The first run of missing source symbols in [first, end), with short spans of held ones. */
bc_symbol_run bc_missing_for_playing(const bc_collector *collector, uint32_t block, uint32_t first,
                                     uint32_t end, uint32_t most);

#endif
