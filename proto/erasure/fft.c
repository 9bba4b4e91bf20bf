#include "proto/erasure/fft.h"

/*
 * From W_0(x) = x, by
 *
 *     W_(l+1)(x) = W_l(x) (W_l(x) + W_l(2^l))    and so    W_(l+1)' = W_l' W_l(2^l).
 */
void bc_fft_init(bc_fft *fft, const bc_kernel *kernel)
{
    const bc_gf16 *field = &fft->field;
    bc_gf16_init(&fft->field);
    fft->kernel = kernel;

    uint16_t at_bit[BC_GF16_BITS], derivative = 1; /* W_l(2^bit) and W_l' */
    for (unsigned bit = 0; bit < BC_GF16_BITS; bit++)
        at_bit[bit] = (uint16_t)(1U << bit);
    for (unsigned l = 0; l < BC_GF16_BITS; l++) {
        uint16_t norm = at_bit[l];
        fft->slopes[l] = bc_gf16_divide(field, derivative, norm);
        derivative = bc_gf16_multiply(field, derivative, norm);
        fft->twiddles[l][0][0] = fft->twiddles[l][1][0] = 0;
        for (unsigned bit = 0; bit < BC_GF16_BITS; bit++) {
            uint16_t *table = fft->twiddles[l][bit / 8];
            unsigned filled = 1U << bit % 8;
            uint16_t twiddle = bc_gf16_divide(field, at_bit[bit], norm);
            for (unsigned byte = 0; byte < filled; byte++)
                table[filled + byte] = table[byte] ^ twiddle;
            at_bit[bit] = bc_gf16_multiply(field, at_bit[bit], at_bit[bit] ^ norm);
        }
    }
}

void bc_fft_split(const bc_fft *fft, uint8_t *rows, size_t row_bytes, unsigned l, uint32_t shift)
{
    size_t half_bytes = row_bytes << l;
    fft->kernel->butterfly(&fft->field, bc_fft_twiddle(fft, l, shift), rows, rows + half_bytes,
                           half_bytes);
}

void bc_fft_merge(const bc_fft *fft, uint8_t *rows, size_t row_bytes, unsigned l, uint32_t shift)
{
    size_t half_bytes = row_bytes << l;
    fft->kernel->inverse_butterfly(&fft->field, bc_fft_twiddle(fft, l, shift), rows,
                                   rows + half_bytes, half_bytes);
}
