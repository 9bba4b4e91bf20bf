/* What an erasure scheme provides. erasure.h finds the one that a segment's code names. */
#ifndef BC_PROTO_ERASURE_SCHEME_H
#define BC_PROTO_ERASURE_SCHEME_H

#include <stdbool.h>
#include <stdint.h>

#include "proto/erasure/code.h"

typedef struct bc_erasure_scheme {
    const char *name;

    /* Limits on one block. */
    uint32_t max_source_symbols;
    uint32_t max_repair_symbols;
    uint32_t max_total_symbols;
    uint32_t element_bytes; /* of the field: a symbol is a whole number of elements */

    /* How many distinct symbols of a block are sure to restore it. */
    uint32_t (*symbols_needed)(const bc_code *code);

    /* The time to decode one block, on a host that decodes `decode_bps` bits of it a second. */
    double (*decode_s)(const bc_code *code, uint32_t symbol_bytes, double decode_bps);

    /* Working memory, or NULL if there is none to be had. */
    void *(*create)(void);
    void (*destroy)(void *state);

    /* These are bc_erasure_encode() and bc_erasure_decode(). */
    bool (*encode)(void *state, const bc_code *code, uint32_t symbol_bytes,
                   uint8_t *const *symbols);
    bool (*decode)(void *state, const bc_code *code, uint32_t symbol_bytes, uint8_t *const *symbols,
                   uint8_t *block);
} bc_erasure_scheme;

/* Any k symbols restore a block of a maximum distance separable code, such as Reed-Solomon. */
static inline uint32_t bc_erasure_mds_symbols_needed(const bc_code *code)
{
    return code->source_symbols;
}

static inline double bc_erasure_linear_decode_s(const bc_code *code, uint32_t symbol_bytes,
                                                double decode_bps)
{
    return 8.0 * code->source_symbols * symbol_bytes / decode_bps;
}

#endif
