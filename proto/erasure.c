#include "proto/erasure.h"

#include <stdlib.h>
#include <string.h>

#include <isa-l/erasure_code.h>

enum {
    MOST = BC_MAX_BLOCK_SYMBOLS,
    MOST_COEFFICIENTS =
        (MOST / 2) * (MOST / 2 + 1), /* source times repair symbols, at their peak */
    TABLE_BYTES = 32,                /* that ISA-L expands a coefficient to */
    FIELD_ORDER = 255,               /* of GF(2^8)'s multiplicative group */
};

struct bc_erasure {
    uint8_t log[256];
    uint8_t power[3 * FIELD_ORDER]; /* long enough for a sum of three logarithms */
    uint32_t encoder_source;        /* the code that `tables` encodes; 0 after decoding */
    uint32_t encoder_total;
    uint8_t coefficients[MOST_COEFFICIENTS];
    uint8_t tables[(size_t)MOST_COEFFICIENTS * TABLE_BYTES];
};

/* Symbols, by their ids and where they are. */
typedef struct symbol_set {
    uint8_t ids[MOST];
    uint8_t *bytes[MOST];
    uint32_t count;
} symbol_set;

bc_erasure *bc_erasure_create(void)
{
    bc_erasure *erasure = malloc(sizeof *erasure);
    if (!erasure)
        return NULL;
    erasure->encoder_source = 0;
    erasure->encoder_total = 0;
    erasure->log[0] = 0; /* so that a product of differences skips the one that is zero */
    uint8_t value = 1;
    for (int exponent = 0; exponent < 3 * FIELD_ORDER; exponent++) {
        erasure->power[exponent] = value;
        erasure->log[value] = (uint8_t)(exponent % FIELD_ORDER);
        value = gf_mul(value, 2);
    }
    return erasure;
}

void bc_erasure_destroy(bc_erasure *erasure)
{
    free(erasure);
}

void bc_erasure_encode(bc_erasure *erasure, const bc_code *code, uint32_t symbol_bytes,
                       uint8_t *const *symbols)
{
    uint32_t source = code->source_symbols, total = code->total_symbols;
    if (total == source)
        return;
    if (erasure->encoder_source != source || erasure->encoder_total != total) {
        uint8_t *coefficient = erasure->coefficients;
        for (uint32_t i = source; i < total; i++)
            for (uint32_t j = 0; j < source; j++)
                *coefficient++ = erasure->power[FIELD_ORDER - erasure->log[i ^ j]];
        ec_init_tables((int)source, (int)(total - source), erasure->coefficients, erasure->tables);
        erasure->encoder_source = source;
        erasure->encoder_total = total;
    }
    uint8_t **pointers = (uint8_t **)symbols;
    ec_encode_data((int)symbol_bytes, (int)source, (int)(total - source), erasure->tables, pointers,
                   pointers + source);
}

static void add_symbol(symbol_set *set, uint32_t id, uint8_t *bytes)
{
    set->ids[set->count] = (uint8_t)id;
    set->bytes[set->count++] = bytes;
}

/* The logarithm of the product of (id xor a), divided by that of (id xor b), leaving out zeros. */
static uint32_t log_ratio(const bc_erasure *erasure, uint8_t id, const uint8_t *a, const uint8_t *b,
                          uint32_t count)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < count; i++)
        sum += (uint32_t)(erasure->log[id ^ a[i]] + FIELD_ORDER - erasure->log[id ^ b[i]]);
    return sum % FIELD_ORDER;
}

/*
 * A Cauchy matrix has a closed-form inverse. Let R(z) be the product of (z xor r) over the repair
 * symbols in use, and E(z) that over the erased symbols, each without a factor that is zero. Known
 * symbol u, source or repair alike, then enters erased symbol e with the coefficient
 *
 *     R(e) / E(e) * E(u) / R(u) / (u xor e).
 */
static void find_coefficients(bc_erasure *erasure, const symbol_set *known,
                              const symbol_set *erased)
{
    const uint8_t *repair_ids = known->ids + known->count - erased->count;
    uint32_t known_logs[MOST];
    for (uint32_t u = 0; u < known->count; u++)
        known_logs[u] = log_ratio(erasure, known->ids[u], erased->ids, repair_ids, erased->count);

    uint8_t *coefficient = erasure->coefficients;
    for (uint32_t e = 0; e < erased->count; e++) {
        uint8_t id = erased->ids[e];
        uint32_t row_log = log_ratio(erasure, id, repair_ids, erased->ids, erased->count);
        for (uint32_t u = 0; u < known->count; u++)
            *coefficient++ = erasure->power[row_log + known_logs[u] + FIELD_ORDER -
                                            erasure->log[id ^ known->ids[u]]];
    }
}

void bc_erasure_decode(bc_erasure *erasure, const bc_code *code, uint32_t symbol_bytes,
                       uint8_t *const *symbols, uint8_t *block)
{
    symbol_set known = {0}, erased = {0};
    for (uint32_t id = 0; id < code->source_symbols; id++) {
        uint8_t *place = block + (size_t)id * symbol_bytes;
        if (symbols[id])
            memcpy(place, symbols[id], symbol_bytes);
        add_symbol(symbols[id] ? &known : &erased, id, place);
    }
    if (erased.count == 0)
        return;
    for (uint32_t id = code->source_symbols; known.count < code->source_symbols; id++)
        if (symbols[id])
            add_symbol(&known, id, symbols[id]);

    find_coefficients(erasure, &known, &erased);
    erasure->encoder_source = 0;
    ec_init_tables((int)known.count, (int)erased.count, erasure->coefficients, erasure->tables);
    ec_encode_data((int)symbol_bytes, (int)known.count, (int)erased.count, erasure->tables,
                   known.bytes, erased.bytes);
}
