/*
 * Syndrome decoding of a generalised Reed-Solomon code, by the Berlekamp-Massey algorithm.
 *
 * Let the symbol at point a have the value y(a). If k + r symbols are held and all are right, then
 *
 *     S(m) = the sum over held a of w(a) y(a) X(a)^m = 0,   for each m < r,
 *     w(a) = the product over missing source points j of (a + j),
 *            divided by the product over held repair points b other than a of (a + b),
 *
 * where X(a) = a + t, for any point t that is not held. Otherwise the syndromes S(m) obey a linear
 * recurrence, whose polynomial is zero at 1 / X(a) for just the wrong symbols.
 */
#include "receiver/store/error_locator.h"

#include <stdlib.h>
#include <string.h>

#include "proto/bytes.h"
#include "proto/digest.h"
#include "proto/erasure/gf16.h"
#include "proto/erasure/gf16_code.h"
#include "support/array.h"
#include "support/random.h"

#define FIELD_SIZE (BC_GF16_ORDER + 1)

typedef struct locator {
    const bc_code *code;
    uint32_t symbol_bytes;
    uint8_t **symbols;
    uint16_t unheld_point; /* t */
    uint32_t spares;       /* r */
    bc_gf16 field;
    uint32_t log_weights[FIELD_SIZE]; /* log w(a), by point */
    uint32_t logs[FIELD_SIZE];
    uint16_t syndromes[BC_MAX_SPARE_SYMBOLS];
} locator;

typedef struct polynomial {
    uint16_t terms[BC_MAX_SPARE_SYMBOLS + 1];
} polynomial;

/* The Walsh-Hadamard transform modulo 65535. It is its own inverse, as 65536 is 1 there. */
static void walsh_transform(uint32_t values[FIELD_SIZE])
{
    for (uint32_t half = 1; half < FIELD_SIZE; half *= 2) {
        for (uint32_t i = 0; i < FIELD_SIZE; i++) {
            if (i & half)
                continue;
            uint32_t low = values[i], high = values[i + half];
            values[i] = (low + high) % BC_GF16_ORDER;
            values[i + half] = (low + BC_GF16_ORDER - high) % BC_GF16_ORDER;
        }
    }
}

/* log w is the xor-convolution of log with +1 at missing source points and -1 at held repair. */
static void find_weights(locator *self)
{
    for (uint32_t i = 0; i < self->code->total_symbols; i++) {
        bool is_source = i < self->code->source_symbols, is_held = self->symbols[i] != NULL;
        if (is_source != is_held)
            self->log_weights[bc_gf16_code_point(self->code, i)] =
                is_source ? 1 : BC_GF16_ORDER - 1;
    }
    for (uint32_t i = 0; i < FIELD_SIZE; i++)
        self->logs[i] = self->field.log[i];
    walsh_transform(self->log_weights);
    walsh_transform(self->logs);
    for (uint32_t i = 0; i < FIELD_SIZE; i++)
        self->log_weights[i] = self->log_weights[i] * self->logs[i] % BC_GF16_ORDER;
    walsh_transform(self->log_weights);
}

/* A seed that depends on every held byte, so that no forger can know it beforehand. */
static bc_status hash_symbols(const locator *self, uint64_t *seed, bc_error *error)
{
    bc_hasher hasher = {0};
    uint8_t digest[BC_DIGEST_BYTES] = {0};
    bc_status status = BC_OK;
    for (uint32_t i = 0; status == BC_OK && i < self->code->total_symbols; i++)
        if (self->symbols[i] && !bc_hasher_digest(&hasher, digest, sizeof digest, self->symbols[i],
                                                  self->symbol_bytes, digest))
            status = bc_fail_crypto(error, "SHA-256");
    bc_hasher_clear(&hasher);
    *seed = (uint64_t)bc_load32(digest) << 32 | bc_load32(digest + 4);
    return status;
}

/* Each column is a codeword, and so is a random combination, in which any wrong column shows. */
static uint16_t combine_columns(const locator *self, const uint8_t *symbol, uint64_t seed)
{
    uint16_t sum = 0;
    for (uint32_t at = 0; at < self->symbol_bytes; at += 2) {
        uint16_t factor = (uint16_t)(1 + bc_random_at(seed, at) % BC_GF16_ORDER);
        sum ^= bc_gf16_multiply(&self->field, (uint16_t)(symbol[at] | symbol[at + 1] << 8), factor);
    }
    return sum;
}

static void find_syndromes(locator *self, uint64_t seed)
{
    for (uint32_t i = 0; i < self->code->total_symbols; i++) {
        if (!self->symbols[i])
            continue;
        uint16_t point = bc_gf16_code_point(self->code, i);
        uint16_t term =
            bc_gf16_multiply(&self->field, combine_columns(self, self->symbols[i], seed),
                             self->field.exp[self->log_weights[point]]);
        for (uint32_t m = 0; m < self->spares; m++) {
            self->syndromes[m] ^= term;
            term = bc_gf16_multiply(&self->field, term, point ^ self->unheld_point);
        }
    }
}

/* Finds the shortest recurrence that the syndromes obey, and returns its length. */
static uint32_t berlekamp_massey(const locator *self, polynomial *current)
{
    polynomial previous = *current = (polynomial){{1}};
    uint16_t previous_discrepancy = 1;
    uint32_t length = 0;
    for (uint32_t m = 0, shift = 1; m < self->spares; m++, shift++) {
        uint16_t discrepancy = 0;
        for (uint32_t i = 0; i <= length; i++)
            discrepancy ^=
                bc_gf16_multiply(&self->field, current->terms[i], self->syndromes[m - i]);
        if (discrepancy == 0)
            continue;
        polynomial before = *current;
        uint16_t scale = bc_gf16_divide(&self->field, discrepancy, previous_discrepancy);
        for (uint32_t i = 0; i + shift <= self->spares; i++)
            current->terms[i + shift] ^= bc_gf16_multiply(&self->field, scale, previous.terms[i]);
        if (2 * length <= m) {
            length = m + 1 - length;
            previous = before;
            previous_discrepancy = discrepancy;
            shift = 0;
        }
    }
    return length;
}

static void drop_roots(const locator *self, const polynomial *errors, uint32_t degree)
{
    uint32_t wrong[BC_MAX_SPARE_SYMBOLS], found = 0;
    for (uint32_t i = 0; i < self->code->total_symbols && found < degree; i++) {
        if (!self->symbols[i])
            continue;
        /* Horner's rule from the lowest term gives X^degree * errors(1 / X). */
        uint16_t x = bc_gf16_code_point(self->code, i) ^ self->unheld_point, value = 0;
        for (uint32_t term = 0; term <= degree; term++)
            value = bc_gf16_multiply(&self->field, value, x) ^ errors->terms[term];
        if (value == 0)
            wrong[found++] = i;
    }
    for (uint32_t i = 0; found == degree && i < found; i++)
        self->symbols[wrong[i]] = NULL;
}

/* Counts the spares, and finds a point with no symbol: past them all if none is missing. */
static void survey(locator *self)
{
    const bc_code *code = self->code;
    uint32_t held = 0;
    self->unheld_point = bc_gf16_code_point(code, code->total_symbols);
    for (uint32_t i = 0; i < code->total_symbols; i++) {
        if (self->symbols[i])
            held++;
        else
            self->unheld_point = bc_gf16_code_point(code, i);
    }
    self->spares = BC_MIN(held - code->source_symbols, BC_MAX_SPARE_SYMBOLS);
}

bc_status bc_drop_wrong_symbols(const bc_code *code, uint32_t symbol_bytes, uint8_t **symbols,
                                bc_error *error)
{
    locator *self = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->code = code;
    self->symbol_bytes = symbol_bytes;
    self->symbols = symbols;
    uint64_t seed;
    bc_status status = hash_symbols(self, &seed, error);
    if (status == BC_OK) {
        bc_gf16_init(&self->field);
        survey(self);
        find_weights(self);
        find_syndromes(self, seed);
        polynomial errors;
        uint32_t degree = berlekamp_massey(self, &errors);
        if (2 * degree <= self->spares)
            drop_roots(self, &errors, degree);
    }
    free(self);
    return status;
}
