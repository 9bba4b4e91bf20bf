/*
 * Multiplying symbols by a Cauchy matrix over GF(2^16), in O(n log n):
 *
 *     output at x = factor * (addend + sum over inputs at y of input / (x + y)).
 *
 * Cut the points into cosets of 2^l. If the polynomial P takes the inputs' values on the coset
 * from b, then by Lagrange's formula, for x on the coset from a,
 *
 *     sum over that coset of input / (x + y) = P(x) w_l' / w_l(a + b),
 *
 * with w_l as in proto/erasure/fft.h. So it takes one inverse FFT for each coset of inputs, one
 * weighted sum of coefficients for each pair of cosets, and one FFT for each coset of outputs. The
 * choice of l changes only the speed; l = 0 is the plain product of a matrix and a vector.
 */
#ifndef BC_PROTO_ERASURE_CAUCHY_H
#define BC_PROTO_ERASURE_CAUCHY_H

#include "proto/erasure/fft.h"

typedef struct bc_cauchy_symbol {
    uint8_t *bytes;
    const uint8_t *addend; /* of an output, or NULL for none */
    uint16_t factor;       /* of an output */
    uint16_t point;
} bc_cauchy_symbol;

/* Symbols, by rising point. */
typedef struct bc_cauchy_vector {
    bc_cauchy_symbol *symbols;
    uint32_t count;
} bc_cauchy_vector;

/* Start with `fft` initialised and the rest zero. Free `rows` afterwards. */
typedef struct bc_cauchy {
    bc_fft fft;
    uint8_t *rows; /* working memory, for one stripe of columns */
    size_t room_bytes;
} bc_cauchy;

/*
 * The points of one vector are all below 2^15, and those of the other are not. There is at least
 * one output, and it may be written over an input. Returns false when out of memory.
 */
bool bc_cauchy_multiply(bc_cauchy *cauchy, bc_cauchy_vector inputs, bc_cauchy_vector outputs,
                        size_t symbol_bytes);

#endif
