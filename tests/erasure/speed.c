/*
 * How fast each kernel encodes and decodes a block of scheme 2, for tests/bench/erasure.py.
 *
 *     erasure_speed SOURCE_SYMBOLS REPAIR_SYMBOLS SYMBOL_BYTES
 *
 * Prints a line for each kernel: its name, then source bytes for each second of CPU time when
 * encoding, and when decoding with as many source symbols lost at random as there is repair.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "proto/erasure/gf16_code.h"
#include "support/random.h"

#define MEASURE_S 0.5

typedef struct timed_block {
    bc_code code;
    uint32_t symbol_bytes;
    uint8_t *bytes;
    uint8_t *symbols[65536];
} timed_block;

static double cpu_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static double bytes_per_s(void *coder, timed_block *block, bool decode)
{
    const bc_code *code = &block->code;
    double start_s = cpu_s(), rounds = 0;
    do {
        rounds++;
        if (decode ? !bc_gf16_code.decode(coder, code, block->symbol_bytes, block->symbols,
                                          block->bytes)
                   : !bc_gf16_code.encode(coder, code, block->symbol_bytes, block->symbols))
            return 0;
    } while (cpu_s() - start_s < MEASURE_S);
    return rounds * code->source_symbols * block->symbol_bytes / (cpu_s() - start_s);
}

static void lose_source_symbols(timed_block *block)
{
    bc_random random = {2};
    uint32_t k = block->code.source_symbols;
    for (uint32_t lost = 0; lost < k && k + lost < block->code.total_symbols;) {
        uint8_t **symbol = &block->symbols[bc_random_below(&random, k)];
        if (*symbol) {
            memset(*symbol, 0, block->symbol_bytes);
            *symbol = NULL;
            lost++;
        }
    }
}

static uint8_t source_byte(size_t index)
{
    return (uint8_t)bc_random_at(1, index);
}

static bool measure(const bc_kernel *kernel, timed_block *block)
{
    size_t source_bytes = (size_t)block->code.source_symbols * block->symbol_bytes;
    for (size_t i = 0; i < source_bytes; i++)
        block->bytes[i] = source_byte(i);
    for (size_t id = 0; id < block->code.total_symbols; id++)
        block->symbols[id] = block->bytes + id * block->symbol_bytes;
    void *coder = bc_gf16_code_create(kernel);
    if (!coder)
        return false;
    double encoding = bytes_per_s(coder, block, false);
    lose_source_symbols(block);
    double decoding = bytes_per_s(coder, block, true);
    bc_gf16_code.destroy(coder);
    for (size_t i = 0; i < source_bytes; i++)
        if (block->bytes[i] != source_byte(i))
            return false;
    printf("%s %.0f %.0f\n", kernel->name, encoding, decoding);
    return true;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    static timed_block block;
    block.code.source_symbols = (uint32_t)strtoul(argv[1], NULL, 10);
    block.code.total_symbols = block.code.source_symbols + (uint32_t)strtoul(argv[2], NULL, 10);
    block.symbol_bytes = (uint32_t)strtoul(argv[3], NULL, 10);
    block.bytes = calloc(block.code.total_symbols, block.symbol_bytes);
    bool right = block.bytes != NULL;
    for (size_t i = 0; right && bc_kernel_at(i); i++)
        right = measure(bc_kernel_at(i), &block);
    free(block.bytes);
    return right ? 0 : 1;
}
