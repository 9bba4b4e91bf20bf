/*
 * The field GF(2^16): polynomials over GF(2) modulo x^16 + x^12 + x^3 + x + 1, with bit i of an
 * element as the coefficient of x^i. Addition is xor, and x generates the multiplicative group.
 */
#ifndef BC_PROTO_ERASURE_GF16_H
#define BC_PROTO_ERASURE_GF16_H

#include <stdint.h>

#define BC_GF16_BITS    16
#define BC_GF16_MODULUS 0x1100B
#define BC_GF16_ORDER   65535 /* of the multiplicative group */

/*
 * Multiplication by a constant c, as look-ups that a byte shuffle can do. bytes[2n + h][v] is the
 * low (h = 0) or high (h = 1) byte of c * (v << 4n), so a product is the sum of four nibbles'.
 */
typedef struct bc_gf16_nibble_table {
    uint8_t bytes[8][16];
} bc_gf16_nibble_table;

typedef struct bc_gf16 {
    /* Tables are linear in c: that of c is by_low_byte[c & 255] xor by_high_byte[c >> 8]. */
    bc_gf16_nibble_table by_low_byte[256];
    bc_gf16_nibble_table by_high_byte[256];
    uint16_t log[BC_GF16_ORDER + 1]; /* log[0] is 0, so a sum of logarithms skips a zero factor */
    uint16_t exp[2 * BC_GF16_ORDER]; /* long enough for a sum of two logarithms */
} bc_gf16;

void bc_gf16_init(bc_gf16 *field);

static inline uint16_t bc_gf16_multiply(const bc_gf16 *field, uint16_t a, uint16_t b)
{
    return a && b ? field->exp[field->log[a] + field->log[b]] : 0;
}

/* `b` is not zero. */
static inline uint16_t bc_gf16_divide(const bc_gf16 *field, uint16_t a, uint16_t b)
{
    return a ? field->exp[field->log[a] + BC_GF16_ORDER - field->log[b]] : 0;
}

#endif
