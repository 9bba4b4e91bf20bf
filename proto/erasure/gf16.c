#include "proto/erasure/gf16.h"

#include <stddef.h>

static void fill_table(const bc_gf16 *field, uint16_t factor, bc_gf16_nibble_table *table)
{
    for (size_t nibble = 0; nibble < 4; nibble++) {
        for (unsigned value = 0; value < 16; value++) {
            uint16_t product = bc_gf16_multiply(field, factor, (uint16_t)(value << 4 * nibble));
            table->bytes[2 * nibble][value] = (uint8_t)product;
            table->bytes[2 * nibble + 1][value] = (uint8_t)(product >> 8);
        }
    }
}

void bc_gf16_init(bc_gf16 *field)
{
    field->log[0] = 0;
    uint32_t power = 1;
    for (uint32_t exponent = 0; exponent < BC_GF16_ORDER; exponent++) {
        field->exp[exponent] = field->exp[exponent + BC_GF16_ORDER] = (uint16_t)power;
        field->log[power] = (uint16_t)exponent;
        power = power << 1 ^ (power >> (BC_GF16_BITS - 1)) * BC_GF16_MODULUS;
    }
    for (unsigned byte = 0; byte < 256; byte++) {
        fill_table(field, (uint16_t)byte, &field->by_low_byte[byte]);
        fill_table(field, (uint16_t)(byte << 8), &field->by_high_byte[byte]);
    }
}
