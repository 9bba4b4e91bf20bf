/*
 * Systematic Reed-Solomon over GF(2^8) with a Cauchy matrix, on ISA-L. Repair symbol i is the sum,
 * over source symbols j, of symbol j divided by (i xor j).
 */
#ifndef BC_PROTO_ERASURE_H
#define BC_PROTO_ERASURE_H

#include <stdint.h>

#include "proto/code.h"

/* Working memory, about half a megabyte. One thread uses it at a time. */
typedef struct bc_erasure bc_erasure;

/* NULL when out of memory. */
bc_erasure *bc_erasure_create(void);
void bc_erasure_destroy(bc_erasure *erasure);

/*
 * `symbols` points to each symbol of one block. Reads the source symbols and writes the repair
 * symbols. A run of blocks with the same code shares one set-up.
 */
void bc_erasure_encode(bc_erasure *erasure, const bc_code *code, uint32_t symbol_bytes,
                       uint8_t *const *symbols);

/*
 * `symbols` points to each symbol of one block, with NULL for the missing ones; at least
 * `source_symbols` are present. Writes the source symbols, one after another, to `block`.
 */
void bc_erasure_decode(bc_erasure *erasure, const bc_code *code, uint32_t symbol_bytes,
                       uint8_t *const *symbols, uint8_t *block);

#endif
