/* Timing the erasure code on this host. */
#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "proto/erasure/erasure.h"
#include "sim-net/probe/probe.h"
#include "support/array.h"
#include "support/random.h"
#include "support/stopwatch.h"

#define SYMBOL_BYTES 1408
#define TRIALS       2 /* the first also builds the code's tables */

/* A quarter of the symbols are repair, and all of those are needed. */
static const bc_code code = {
    .scheme = BC_SCHEME_FFT_RS, .blocks = 1, .source_symbols = 4096, .total_symbols = 5461};

/* Not wall time, since the testbed's hosts may share one processor. */
static double cpu_time_s(void)
{
    return bc_clock_s(CLOCK_THREAD_CPUTIME_ID);
}

/* `memory` has room for every symbol, and then for the restored block. */
static bool time_decoding(bc_erasure *erasure, uint8_t *memory, uint8_t **symbols, double *best_s)
{
    bc_random random = {1};
    for (size_t i = 0; i < (size_t)code.source_symbols * SYMBOL_BYTES; i++)
        memory[i] = (uint8_t)bc_random_next(&random);
    for (size_t i = 0; i < code.total_symbols; i++)
        symbols[i] = memory + i * SYMBOL_BYTES;
    if (!bc_erasure_encode(erasure, &code, SYMBOL_BYTES, symbols))
        return false;
    for (size_t i = 0; i < code.total_symbols - code.source_symbols; i++)
        symbols[3 * i] = NULL;

    uint8_t *block = memory + (size_t)code.total_symbols * SYMBOL_BYTES;
    for (int trial = 0; trial < TRIALS; trial++) {
        double start_s = cpu_time_s();
        if (!bc_erasure_decode(erasure, &code, SYMBOL_BYTES, symbols, block))
            return false;
        *best_s = fmin(*best_s, cpu_time_s() - start_s);
    }
    return true;
}

bc_status bc_probe_decode_rate(double *rate_bps, bc_error *error)
{
    bc_erasure *erasure = bc_erasure_create();
    uint8_t *memory = bc_array_new(code.total_symbols + code.source_symbols, SYMBOL_BYTES);
    uint8_t **symbols = bc_array_new(code.total_symbols, sizeof *symbols);
    double best_s = INFINITY;
    bool is_done = erasure && memory && symbols && time_decoding(erasure, memory, symbols, &best_s);
    *rate_bps = 8.0 * code.source_symbols * SYMBOL_BYTES / best_s;
    free(symbols);
    free(memory);
    bc_erasure_destroy(erasure);
    return is_done ? BC_OK : bc_fail_memory(error);
}
