#include "proto/erasure/gf8_code.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include <isa-l/erasure_code.h>

enum {
    MOST = 255, /* symbols in a block */
    MOST_COEFFICIENTS =
        (MOST / 2) * (MOST / 2 + 1), /* source times repair symbols, at their peak */
    TABLE_BYTES = 32,                /* that ISA-L expands a coefficient to */
    FIELD_ORDER = 255,               /* of GF(2^8)'s multiplicative group */
};

typedef struct gf8_coder {
    uint8_t log[256];
    uint8_t power[3 * FIELD_ORDER]; /* long enough for a sum of three logarithms */
    uint32_t encoder_source;        /* the code that `tables` encodes; 0 after decoding */
    uint32_t encoder_total;
    uint8_t coefficients[MOST_COEFFICIENTS];
    uint8_t tables[(size_t)MOST_COEFFICIENTS * TABLE_BYTES];
} gf8_coder;

/* Symbols, by their ids and where they are. */
typedef struct symbol_set {
    uint8_t ids[MOST];
    uint8_t *bytes[MOST];
    uint32_t count;
} symbol_set;

static void *create(void)
{
    gf8_coder *coder = malloc(sizeof *coder);
    if (!coder)
        return NULL;
    coder->encoder_source = 0;
    coder->encoder_total = 0;
    coder->log[0] = 0; /* so that a product of differences skips the one that is zero */
    uint8_t value = 1;
    for (int exponent = 0; exponent < 3 * FIELD_ORDER; exponent++) {
        coder->power[exponent] = value;
        coder->log[value] = (uint8_t)(exponent % FIELD_ORDER);
        value = gf_mul(value, 2);
    }
    return coder;
}

/* A run of blocks with the same code shares one set of tables. */
static bool encode(void *state, const bc_code *code, uint32_t symbol_bytes, uint8_t *const *symbols)
{
    gf8_coder *coder = state;
    uint32_t source = code->source_symbols, total = code->total_symbols;
    if (total == source)
        return true;
    if (coder->encoder_source != source || coder->encoder_total != total) {
        uint8_t *coefficient = coder->coefficients;
        for (uint32_t i = source; i < total; i++)
            for (uint32_t j = 0; j < source; j++)
                *coefficient++ = coder->power[FIELD_ORDER - coder->log[i ^ j]];
        ec_init_tables((int)source, (int)(total - source), coder->coefficients, coder->tables);
        coder->encoder_source = source;
        coder->encoder_total = total;
    }
    uint8_t **pointers = (uint8_t **)symbols;
    ec_encode_data((int)symbol_bytes, (int)source, (int)(total - source), coder->tables, pointers,
                   pointers + source);
    return true;
}

static void add_symbol(symbol_set *set, uint32_t id, uint8_t *bytes)
{
    set->ids[set->count] = (uint8_t)id;
    set->bytes[set->count++] = bytes;
}

/* The logarithm of the product of (id xor a), divided by that of (id xor b), leaving out zeros. */
static uint32_t log_ratio(const gf8_coder *coder, uint8_t id, const uint8_t *a, const uint8_t *b,
                          uint32_t count)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < count; i++)
        sum += (uint32_t)(coder->log[id ^ a[i]] + FIELD_ORDER - coder->log[id ^ b[i]]);
    return sum % FIELD_ORDER;
}

/*
 * A Cauchy matrix has a closed-form inverse. Let R(z) be the product of (z xor r) over the repair
 * symbols in use, and E(z) that over the erased symbols, each without a factor that is zero. Known
 * symbol u, source or repair alike, then enters erased symbol e with the coefficient
 *
 *     R(e) / E(e) * E(u) / R(u) / (u xor e).
 */
static void find_coefficients(gf8_coder *coder, const symbol_set *known, const symbol_set *erased)
{
    const uint8_t *repair_ids = known->ids + known->count - erased->count;
    uint32_t known_logs[MOST];
    for (uint32_t u = 0; u < known->count; u++)
        known_logs[u] = log_ratio(coder, known->ids[u], erased->ids, repair_ids, erased->count);

    uint8_t *coefficient = coder->coefficients;
    for (uint32_t e = 0; e < erased->count; e++) {
        uint8_t id = erased->ids[e];
        uint32_t row_log = log_ratio(coder, id, repair_ids, erased->ids, erased->count);
        for (uint32_t u = 0; u < known->count; u++)
            *coefficient++ =
                coder
                    ->power[row_log + known_logs[u] + FIELD_ORDER - coder->log[id ^ known->ids[u]]];
    }
}

static bool decode(void *state, const bc_code *code, uint32_t symbol_bytes, uint8_t *const *symbols,
                   uint8_t *block)
{
    gf8_coder *coder = state;
    symbol_set known = {0}, erased = {0};
    for (uint32_t id = 0; id < code->source_symbols; id++) {
        uint8_t *place = block + (size_t)id * symbol_bytes;
        if (symbols[id] && symbols[id] != place)
            memcpy(place, symbols[id], symbol_bytes);
        add_symbol(symbols[id] ? &known : &erased, id, place);
    }
    if (erased.count == 0)
        return true;
    for (uint32_t id = code->source_symbols; known.count < code->source_symbols; id++) {
        assert(id < code->total_symbols);
        if (symbols[id])
            add_symbol(&known, id, symbols[id]);
    }

    find_coefficients(coder, &known, &erased);
    coder->encoder_source = 0;
    ec_init_tables((int)known.count, (int)erased.count, coder->coefficients, coder->tables);
    ec_encode_data((int)symbol_bytes, (int)known.count, (int)erased.count, coder->tables,
                   known.bytes, erased.bytes);
    return true;
}

const bc_erasure_scheme bc_gf8_code = {
    .name = "Reed-Solomon over GF(2^8)",
    .max_source_symbols = MOST,
    .max_repair_symbols = MOST - 1,
    .max_total_symbols = MOST,
    .element_bytes = 1,
    .symbols_needed = bc_erasure_mds_symbols_needed,
    .decode_s = bc_erasure_linear_decode_s,
    .create = create,
    .destroy = free,
    .encode = encode,
    .decode = decode,
};
