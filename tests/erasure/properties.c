/*
 * Scheme 2 against its definition, with every kernel that this processor runs. It needs only the C
 * library, so that test_neon.py can build it for another processor. Prints the kernels' names.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/erasure/gf16_code.h"
#include "support/random.h"

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(#condition, __LINE__))

typedef struct block_shape {
    uint32_t source, repair, symbol_bytes;
} block_shape;

typedef struct coded_block {
    bc_code code;
    size_t symbol_bytes;
    uint8_t *bytes;
    uint8_t **symbols;
} coded_block;

typedef enum loss_pattern {
    AT_RANDOM,
    ONE_RUN, /* as for a receiver that joins in mid-cycle */
    ONE_SYMBOL,
    LOSS_PATTERNS
} loss_pattern;

static _Noreturn void give_up(const char *condition, int line)
{
    fprintf(stderr, "properties.c:%d: %s is false\n", line, condition);
    exit(1);
}

/* The field of docs/formats.md, with no tables. */
static uint32_t times(uint32_t a, uint32_t b)
{
    uint32_t product = 0;
    for (; b; b >>= 1, a = a & 0x8000 ? (a << 1) ^ 0x1100B : a << 1)
        product ^= b & 1 ? a : 0;
    return product;
}

/* 1 / a = a^(2^16 - 2) = a^2 a^4 ... a^(2^15) */
static uint32_t inverse(uint32_t a)
{
    uint32_t product = 1;
    for (int i = 1; i < 16; i++) {
        a = times(a, a);
        product = times(product, a);
    }
    return product;
}

static uint32_t element(const coded_block *block, uint32_t symbol, size_t column)
{
    const uint8_t *at = block->bytes + symbol * block->symbol_bytes + 2 * column;
    return at[0] | (uint32_t)at[1] << 8;
}

static void check_one_repair_element(const coded_block *block, bc_random *random)
{
    uint32_t k = block->code.source_symbols, sum = 0;
    uint32_t r = bc_random_below(random, block->code.total_symbols - k);
    size_t column = bc_random_below(random, (uint32_t)block->symbol_bytes / 2);
    for (uint32_t j = 0; j < k; j++)
        sum ^= times(element(block, j, column), inverse((32768 + r) ^ j));
    REQUIRE(element(block, k + r, column) == sum);
}

static void point_at_all(coded_block *block)
{
    for (uint32_t id = 0; id < block->code.total_symbols; id++)
        block->symbols[id] = block->bytes + id * block->symbol_bytes;
}

static void lose(coded_block *block, loss_pattern pattern, bc_random *random)
{
    uint32_t total = block->code.total_symbols, id = bc_random_below(random, total);
    uint32_t left = total - block->code.source_symbols;
    if (pattern == ONE_SYMBOL && left > 0)
        left = 1;
    point_at_all(block);
    while (left > 0) {
        id = pattern == ONE_RUN ? (id + 1) % total : bc_random_below(random, total);
        left -= block->symbols[id] != NULL;
        block->symbols[id] = NULL;
    }
}

static void check_decoding(void *coder, coded_block *block, loss_pattern pattern, bc_random *random)
{
    size_t symbol_bytes = block->symbol_bytes,
           size_bytes = block->code.source_symbols * symbol_bytes;
    uint8_t *restored = malloc(size_bytes);
    REQUIRE(restored);
    memset(restored, 0xA5, size_bytes);
    lose(block, pattern, random);
    bool in_place = bc_random_below(random, 2);
    for (uint32_t id = 0; in_place && id < block->code.source_symbols; id++)
        if (block->symbols[id])
            block->symbols[id] =
                memcpy(restored + id * symbol_bytes, block->symbols[id], symbol_bytes);
    REQUIRE(
        bc_gf16_code.decode(coder, &block->code, (uint32_t)symbol_bytes, block->symbols, restored));
    REQUIRE(memcmp(restored, block->bytes, size_bytes) == 0);
    free(restored);
}

/* Returns a hash of the repair symbols. */
static uint64_t check_shape(void *coder, block_shape shape, bc_random *random)
{
    uint32_t total = shape.source + shape.repair;
    coded_block block = {{BC_SCHEME_FFT_RS, 1, shape.source, total, 0},
                         shape.symbol_bytes,
                         malloc((size_t)total * shape.symbol_bytes),
                         calloc(total, sizeof(uint8_t *))};
    REQUIRE(block.bytes && block.symbols);
    for (size_t i = 0; i < total * block.symbol_bytes; i++)
        block.bytes[i] = (uint8_t)bc_random_next(random);
    point_at_all(&block);
    REQUIRE(bc_gf16_code.encode(coder, &block.code, shape.symbol_bytes, block.symbols));
    if (shape.repair > 0)
        check_one_repair_element(&block, random);
    for (loss_pattern pattern = 0; pattern < LOSS_PATTERNS; pattern++)
        check_decoding(coder, &block, pattern, random);

    uint64_t hash = 0;
    for (size_t i = shape.source * block.symbol_bytes; i < total * block.symbol_bytes; i++)
        hash = hash * 1099511628211U + block.bytes[i];
    free(block.bytes);
    free(block.symbols);
    return hash;
}

static uint64_t check_kernel(const bc_kernel *kernel)
{
    static const block_shape edges[] = {
        {1, 0, 2},      {1, 1, 2},        {1, 300, 66},   {2, 1, 62},       {300, 1, 64},
        {33, 31, 9134}, {257, 255, 1418}, {40, 3000, 10}, {4097, 1023, 70}, {32768, 32768, 2},
    };
    void *coder = bc_gf16_code_create(kernel);
    REQUIRE(coder);
    bc_random random = {1};
    uint64_t hash = 0;
    for (size_t i = 0; i < sizeof edges / sizeof *edges; i++)
        hash += check_shape(coder, edges[i], &random);
    for (int round = 0; round < 100; round++) {
        block_shape shape;
        shape.source = 1 + bc_random_below(&random, 2U << bc_random_below(&random, 9));
        shape.repair = bc_random_below(&random, 2U << bc_random_below(&random, 9));
        shape.symbol_bytes = 2 + 2 * bc_random_below(&random, 80);
        hash += check_shape(coder, shape, &random);
    }
    bc_gf16_code.destroy(coder);
    return hash;
}

int main(void)
{
    uint64_t first = 0;
    for (size_t i = 0; bc_kernel_at(i); i++) {
        uint64_t hash = check_kernel(bc_kernel_at(i));
        REQUIRE(i == 0 || hash == first);
        first = hash;
        printf("%s\n", bc_kernel_at(i)->name);
    }
    return 0;
}
