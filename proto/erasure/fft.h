/*
 * The additive FFT of S.-J. Lin, W.-H. Chung and Y. S. Han, "Novel Polynomial Basis and Its
 * Application to Reed-Solomon Erasure Codes", FOCS 2014 (arXiv 1404.3458).
 *
 * The elements below 2^l form a subspace, on which
 *
 *     W_l(x) = product over a < 2^l of (x + a)
 *
 * vanishes. W_l is linear: W_l(x + y) = W_l(x) + W_l(y). With w_l(x) = W_l(x) / W_l(2^l), basis
 * polynomial i is the product of w_l over the bits l of i. A transform of order l goes between 2^l
 * coefficients in that basis and the values on a coset: the points from `shift`, a multiple of 2^l,
 * up to shift + 2^l. It takes l 2^(l-1) multiplications.
 */
#ifndef BC_PROTO_ERASURE_FFT_H
#define BC_PROTO_ERASURE_FFT_H

#include "proto/erasure/kernel.h"

typedef struct bc_fft {
    bc_gf16 field;
    const bc_kernel *kernel;
    uint16_t twiddles[BC_GF16_BITS][2][256]; /* w_l of an element's low byte, and of its high one */
    uint16_t slopes[BC_GF16_BITS];           /* the derivative of w_l, which is a constant */
} bc_fft;

void bc_fft_init(bc_fft *fft, const bc_kernel *kernel);

/* w_l(x) */
static inline uint16_t bc_fft_twiddle(const bc_fft *fft, unsigned l, uint32_t x)
{
    return fft->twiddles[l][0][x & 255] ^ fft->twiddles[l][1][x >> 8];
}

/*
 * One step of the transform, in place, on each column of 2^(l+1) rows of coefficients.
 *
 * Write the polynomial as A + w_l B, where A has the first half of them. On the first half of the
 * coset w_l is the constant c = w_l(shift), and on the second it is c + 1. So one butterfly splits
 * it into the halves' polynomials, A + c B and A + (c + 1) B. Splitting down to single points is
 * the FFT, and merging up from them is its inverse.
 */
void bc_fft_split(const bc_fft *fft, uint8_t *rows, size_t row_bytes, unsigned l, uint32_t shift);
void bc_fft_merge(const bc_fft *fft, uint8_t *rows, size_t row_bytes, unsigned l, uint32_t shift);

#endif
