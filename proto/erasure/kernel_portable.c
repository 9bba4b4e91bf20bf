/* The kernel in plain C. A row is laid out as a symbol is, and products come from logarithms. */
#include "proto/erasure/kernel.h"

#include <string.h>

static bool is_supported(void)
{
    return true;
}

static void copy(uint8_t *to, const uint8_t *from, size_t size_bytes)
{
    memcpy(to, from, size_bytes);
}

static uint16_t get(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

static void put(uint8_t *at, uint16_t element)
{
    at[0] = (uint8_t)element;
    at[1] = (uint8_t)(element >> 8);
}

static void add(uint8_t *a, const uint8_t *b, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i += sizeof(uint64_t)) {
        uint64_t x, y;
        memcpy(&x, a + i, sizeof x);
        memcpy(&y, b + i, sizeof y);
        x ^= y;
        memcpy(a + i, &x, sizeof x);
    }
}

static void multiply(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i += 2)
        put(a + i, bc_gf16_multiply(field, c, get(b + i)));
}

static void multiply_add(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                         size_t size_bytes)
{
    const uint16_t *times_c = field->exp + field->log[c];
    for (size_t i = 0; c && i < size_bytes; i += 2) {
        uint16_t element = get(b + i);
        if (element)
            put(a + i, get(a + i) ^ times_c[field->log[element]]);
    }
}

static void butterfly(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b, size_t size_bytes)
{
    multiply_add(field, c, a, b, size_bytes);
    add(b, a, size_bytes);
}

static void inverse_butterfly(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                              size_t size_bytes)
{
    add(b, a, size_bytes);
    multiply_add(field, c, a, b, size_bytes);
}

const bc_kernel bc_kernel_portable = {
    "portable", is_supported, copy, copy, multiply, multiply_add, butterfly, inverse_butterfly,
};
