#include "proto/erasure/gf16_code.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "proto/erasure/cauchy.h"
#include "support/array.h"

enum {
    HALF = BC_GF16_FIRST_REPAIR_POINT /* of the field */
};

/* A small block touches only the start of each array. */
typedef struct gf16_coder {
    bc_cauchy cauchy;
    bc_cauchy_symbol sources[HALF];
    bc_cauchy_symbol repairs[HALF];
    int64_t exponents[2 * HALF];
    int64_t logarithms[2 * HALF];
} gf16_coder;

void *bc_gf16_code_create(const bc_kernel *kernel)
{
    gf16_coder *coder = calloc(1, sizeof *coder);
    if (coder)
        bc_fft_init(&coder->cauchy.fft, kernel);
    return coder;
}

static void *create(void)
{
    return bc_gf16_code_create(bc_kernel_at(0));
}

static void destroy(void *state)
{
    gf16_coder *coder = state;
    free(coder->cauchy.rows);
    free(coder);
}

static bc_cauchy_symbol *append(bc_cauchy_vector *vector, const bc_code *code, uint32_t id,
                                uint8_t *bytes)
{
    bc_cauchy_symbol *symbol = &vector->symbols[vector->count++];
    *symbol = (bc_cauchy_symbol){bytes, NULL, 1, bc_gf16_code_point(code, id)};
    return symbol;
}

static bool encode(void *state, const bc_code *code, uint32_t symbol_bytes, uint8_t *const *symbols)
{
    gf16_coder *coder = state;
    bc_cauchy_vector sources = {coder->sources, 0}, repairs = {coder->repairs, 0};
    for (uint32_t id = 0; id < code->total_symbols; id++)
        append(id < code->source_symbols ? &sources : &repairs, code, id, symbols[id]);
    return repairs.count == 0 || bc_cauchy_multiply(&coder->cauchy, sources, repairs, symbol_bytes);
}

static void walsh_hadamard(int64_t *values, size_t count)
{
    for (size_t half = 1; half < count; half *= 2) {
        for (int64_t *low = values; low < values + count; low += 2 * half) {
            for (size_t i = 0; i < half; i++) {
                int64_t a = low[i], b = low[half + i];
                low[i] = a + b;
                low[half + i] = a - b;
            }
        }
    }
}

/* Numbers the points below `span` and those from HALF up to HALF + span, in a way that keeps xor.
 */
static size_t index_of(uint16_t point, size_t span)
{
    return point < HALF ? point : span + point - HALF;
}

/*
 * Gives each repair symbol the factor E(x) / R(x), and each erased one R(y) / E(y). The logarithm
 * of E(z) / R(z) is a convolution under xor,
 *
 *     sum over points p of exponent(p) log(z + p),
 *
 * with exponent 1 if erased, -1 if repair and otherwise 0. The Walsh-Hadamard transform does that
 * for every z at once, as in Lin, Chung and Han's paper.
 */
static void find_factors(gf16_coder *coder, bc_cauchy_vector erased, bc_cauchy_vector repairs)
{
    const bc_gf16 *field = &coder->cauchy.fft.field;
    uint32_t count = erased.count;
    size_t span = 1;
    while (span <= erased.symbols[count - 1].point ||
           HALF + span <= repairs.symbols[count - 1].point)
        span *= 2;

    int64_t *exponents = coder->exponents, *logarithms = coder->logarithms;
    for (size_t i = 0; i < span; i++) {
        exponents[i] = exponents[span + i] = 0;
        logarithms[i] = field->log[i];
        logarithms[span + i] = field->log[HALF + i];
    }
    for (uint32_t i = 0; i < count; i++) {
        exponents[index_of(erased.symbols[i].point, span)] = 1;
        exponents[index_of(repairs.symbols[i].point, span)] = -1;
    }
    walsh_hadamard(exponents, 2 * span);
    walsh_hadamard(logarithms, 2 * span);
    for (size_t i = 0; i < 2 * span; i++)
        logarithms[i] *= exponents[i];
    walsh_hadamard(logarithms, 2 * span);

    for (uint32_t i = 0; i < count; i++) {
        bc_cauchy_symbol *x = &repairs.symbols[i], *y = &erased.symbols[i];
        int64_t at_x = logarithms[index_of(x->point, span)] / (int64_t)(2 * span);
        int64_t at_y = logarithms[index_of(y->point, span)] / (int64_t)(2 * span);
        x->factor = field->exp[BC_GF16_ORDER + at_x % BC_GF16_ORDER];
        y->factor = field->exp[BC_GF16_ORDER - at_y % BC_GF16_ORDER];
    }
}

/*
 * Take as many repair symbols as there are erased ones. Less what the known source symbols put in,
 * that at x is the syndrome
 *
 *     S(x) = sum over erased y of source(y) / (x + y).
 *
 * The inverse of a Cauchy matrix is its transpose, scaled. Let E(z) be the product of (z + y) over
 * the erased points, and R(z) that of (z + x) over the repair points, each without a factor that is
 * zero. Then
 *
 *     source(y) = R(y) / E(y) * sum over x of (E(x) / R(x) * S(x)) / (x + y).
 *
 * So decoding is two products with a Cauchy matrix. The erased symbols' places hold the syndromes.
 */
static bool decode(void *state, const bc_code *code, uint32_t symbol_bytes, uint8_t *const *symbols,
                   uint8_t *block)
{
    gf16_coder *coder = state;
    uint32_t k = code->source_symbols, present = 0;
    for (uint32_t id = 0; id < k; id++)
        present += symbols[id] != NULL;
    bc_cauchy_vector known = {coder->sources, 0}, erased = {coder->sources + present, 0};
    for (uint32_t id = 0; id < k; id++) {
        uint8_t *place = block + (size_t)id * symbol_bytes;
        if (symbols[id] && symbols[id] != place)
            memcpy(place, symbols[id], symbol_bytes);
        append(symbols[id] ? &known : &erased, code, id, place);
    }
    if (erased.count == 0)
        return true;

    bc_cauchy_vector syndromes = {coder->repairs, 0};
    for (uint32_t id = k; syndromes.count < erased.count; id++) {
        assert(id < code->total_symbols);
        if (symbols[id])
            append(&syndromes, code, id, erased.symbols[syndromes.count].bytes)->addend =
                symbols[id];
    }
    find_factors(coder, erased, syndromes);
    return bc_cauchy_multiply(&coder->cauchy, known, syndromes, symbol_bytes) &&
           bc_cauchy_multiply(&coder->cauchy, syndromes, erased, symbol_bytes);
}

const bc_erasure_scheme bc_gf16_code = {
    .name = "Reed-Solomon over GF(2^16)",
    .max_source_symbols = HALF,
    .max_repair_symbols = HALF,
    .max_total_symbols = 2 * HALF,
    .element_bytes = 2,
    .symbols_needed = bc_erasure_mds_symbols_needed,
    .decode_s = bc_erasure_linear_decode_s,
    .create = create,
    .destroy = destroy,
    .encode = encode,
    .decode = decode,
};
