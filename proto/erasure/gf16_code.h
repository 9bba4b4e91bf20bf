/*
 * Scheme 2: systematic Reed-Solomon over GF(2^16) with a Cauchy matrix, by the additive FFT.
 *
 * A symbol is a row of little-endian elements of proto/erasure/gf16.h. Source symbol j has the
 * point j. In a block of k, symbol k + r is repair, has the point x = 2^15 + r, and is
 *
 *     the sum over j < k of (source symbol j) / (x xor j).
 */
#ifndef BC_PROTO_ERASURE_GF16_CODE_H
#define BC_PROTO_ERASURE_GF16_CODE_H

#include "proto/erasure/kernel.h"
#include "proto/erasure/scheme.h"

#define BC_GF16_FIRST_REPAIR_POINT 32768

extern const bc_erasure_scheme bc_gf16_code;

/* bc_gf16_code.create(), with a kernel other than the fastest. */
void *bc_gf16_code_create(const bc_kernel *kernel);

static inline uint16_t bc_gf16_code_point(const bc_code *code, uint32_t symbol)
{
    uint32_t k = code->source_symbols;
    return (uint16_t)(symbol < k ? symbol : BC_GF16_FIRST_REPAIR_POINT + symbol - k);
}

#endif
