/* The erasure code, the carousel's order, and the choice of repair. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/erasure.h"
#include "proto/repair.h"
#include "support/array.h"
#include "support/random.h"
#include "tests/harness/check.h"

enum {
    SYMBOL_BYTES = 177
};

typedef struct coded_block {
    bc_code code;
    uint8_t bytes[BC_MAX_BLOCK_SYMBOLS][SYMBOL_BYTES];
    uint8_t *symbols[BC_MAX_BLOCK_SYMBOLS];
} coded_block;

static void encode_random(bc_erasure *erasure, bc_random *random, coded_block *block)
{
    uint32_t total = 1 + bc_random_below(random, BC_MAX_BLOCK_SYMBOLS);
    block->code = (bc_code){BC_SCHEME_CAUCHY_RS, 1, 1 + bc_random_below(random, total), total, 0};
    for (uint32_t i = 0; i < total; i++) {
        block->symbols[i] = block->bytes[i];
        for (size_t j = 0; j < SYMBOL_BYTES; j++)
            block->bytes[i][j] = (uint8_t)bc_random_next(random);
    }
    bc_erasure_encode(erasure, &block->code, SYMBOL_BYTES, block->symbols);
}

static void any_source_count_of_symbols_restores_a_block(void **state)
{
    (void)state;
    static coded_block block;
    static uint8_t restored[sizeof block.bytes];
    bc_erasure *erasure = bc_erasure_create();
    bc_random random = {1};
    for (int round = 0; round < 200; round++) {
        encode_random(erasure, &random, &block);
        const bc_code *code = &block.code;
        for (uint32_t held = code->total_symbols; held > code->source_symbols;) {
            uint32_t lost = bc_random_below(&random, code->total_symbols);
            held -= block.symbols[lost] != NULL;
            block.symbols[lost] = NULL;
        }
        bc_erasure_decode(erasure, code, SYMBOL_BYTES, block.symbols, restored);
        assert_memory_equal(restored, block.bytes, (size_t)code->source_symbols * SYMBOL_BYTES);
    }
    bc_erasure_destroy(erasure);
}

/* In the field that docs/formats.md names, with no help from ISA-L. */
static unsigned multiply(unsigned a, unsigned b)
{
    unsigned product = 0;
    for (; b; b >>= 1, a = a & 0x80 ? (a << 1) ^ 0x11D : a << 1)
        product ^= b & 1 ? a : 0;
    return product;
}

static unsigned divide(unsigned a, unsigned b)
{
    unsigned quotient = 0;
    while (multiply(quotient, b) != a)
        quotient++;
    return quotient;
}

static void repair_symbols_are_as_documented(void **state)
{
    (void)state;
    static coded_block block;
    bc_erasure *erasure = bc_erasure_create();
    bc_random random = {2};
    for (int round = 0; round < 5; round++) {
        encode_random(erasure, &random, &block);
        for (uint32_t i = block.code.source_symbols; i < block.code.total_symbols; i++) {
            unsigned sum = 0;
            for (uint32_t j = 0; j < block.code.source_symbols; j++)
                sum ^= divide(block.bytes[j][SYMBOL_BYTES - 1], i ^ j);
            assert_int_equal(block.bytes[i][SYMBOL_BYTES - 1], sum);
        }
    }
    bc_erasure_destroy(erasure);
}

static void a_cycle_sends_each_symbol_once(void **state)
{
    (void)state;
    for (uint32_t blocks = 1; blocks < 50; blocks += 3) {
        bc_code code = {BC_SCHEME_CAUCHY_RS, blocks, 20, 27, 0};
        for (uint64_t slot = 0; slot < bc_code_cycle_slots(&code); slot++) {
            bc_symbol_id id = bc_code_slot_symbol(&code, slot);
            require(id.block < blocks && id.symbol == slot / blocks);
            assert_int_equal(bc_code_symbol_slot(&code, id), slot);
        }
    }
}

static double chance_of_fewer(uint32_t needed, uint32_t sent, double loss)
{
    double sum = 0;
    for (uint32_t k = 0; k < needed; k++)
        sum += exp(lgamma(sent + 1) - lgamma(k + 1) - lgamma(sent - k + 1) + k * log1p(-loss) +
                   (sent - k) * log(loss));
    return sum;
}

static bc_code choose(double loss, double burst_s, uint64_t size_bytes, double risk)
{
    bc_network network = {.loss = loss, .burst_s = burst_s, .confidence = 0.999, .mtu = 1500};
    bc_timing timing = bc_timing_make(&network, 4e6, 1);
    bc_repair *repair = bc_repair_create(&timing);
    bc_code code = {0};
    bc_repair_choose(repair, size_bytes, risk, &code);
    bc_repair_destroy(repair);
    return code;
}

static void repair_meets_the_risk_with_no_symbol_to_spare(void **state)
{
    (void)state;
    bc_random random = {3};
    for (int round = 0; round < 100; round++) {
        double loss = 0.001 + 0.3 * bc_random_unit(&random), risk = 1e-4;
        uint64_t size_bytes = (uint64_t)pow(10, 10 * bc_random_unit(&random));
        bc_code code = choose(loss, 0, size_bytes, risk);
        require((uint64_t)code.blocks * bc_code_block_media_bytes(&code, 1420) >= size_bytes);
        uint32_t needed = code.source_symbols, sent = code.total_symbols;
        assert_at_most(code.blocks * chance_of_fewer(needed, sent, loss), risk);
        if (sent > needed)
            assert_at_most(risk, code.blocks * chance_of_fewer(needed, sent - 1, loss));
    }
}

static void a_clean_network_needs_no_repair_and_a_hopeless_one_is_refused(void **state)
{
    (void)state;
    bc_code code = choose(0, 0, 10000000, 1e-4);
    assert_int_equal(code.total_symbols, code.source_symbols);
    assert_int_equal(choose(0.99, 0, 10000000, 1e-4).blocks, 0);
}

static void listening_outlasts_a_burst_anywhere(void **state)
{
    (void)state;
    bc_random random = {4};
    for (int round = 0; round < 300; round++) {
        uint64_t burst_slots = 1 + bc_random_below(&random, 400);
        bc_code code = choose(0, (double)burst_slots * 1420 * 8 / 4e6,
                              1 + bc_random_below(&random, 3000000), 1e-4);
        uint64_t cycle = bc_code_cycle_slots(&code), phase = bc_random_next(&random) % cycle;
        uint64_t burst_from = bc_random_next(&random) % code.listen_slots;
        bool *held = bc_array_new(cycle, sizeof *held);
        uint32_t *counts = bc_array_new(code.blocks, sizeof *counts);
        for (uint64_t i = 0; i < code.listen_slots; i++) {
            uint64_t slot = (phase + i) % cycle;
            if (!held[slot] && (i < burst_from || i >= burst_from + burst_slots)) {
                held[slot] = true;
                counts[bc_code_slot_symbol(&code, slot).block]++;
            }
        }
        for (uint32_t block = 0; block < code.blocks; block++)
            require(counts[block] >= code.source_symbols);
        free(held);
        free(counts);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_source_count_of_symbols_restores_a_block),
        cmocka_unit_test(repair_symbols_are_as_documented),
        cmocka_unit_test(a_cycle_sends_each_symbol_once),
        cmocka_unit_test(repair_meets_the_risk_with_no_symbol_to_spare),
        cmocka_unit_test(a_clean_network_needs_no_repair_and_a_hopeless_one_is_refused),
        cmocka_unit_test(listening_outlasts_a_burst_anywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
