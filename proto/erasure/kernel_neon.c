/* The kernel for 64-bit Arm: 16 elements at a time. */
#include "proto/erasure/kernel.h"

#if defined(__aarch64__)

#include <arm_neon.h>

#define TARGET /* every such processor has NEON */

typedef uint8x16_t vector;

typedef struct tile {
    vector low, high;
} tile;

TARGET static inline vector vector_load(const uint8_t *bytes)
{
    return vld1q_u8(bytes);
}

TARGET static inline void vector_store(uint8_t *bytes, vector v)
{
    vst1q_u8(bytes, v);
}

TARGET static inline vector vector_xor(vector a, vector b)
{
    return veorq_u8(a, b);
}

TARGET static inline vector low_nibbles(vector v)
{
    return vandq_u8(v, vdupq_n_u8(15));
}

TARGET static inline vector high_nibbles(vector v)
{
    return vshrq_n_u8(v, 4);
}

TARGET static inline vector table_load(const uint8_t *bytes)
{
    return vld1q_u8(bytes);
}

TARGET static inline vector look_up(vector table, vector nibbles)
{
    return vqtbl1q_u8(table, nibbles);
}

TARGET static inline tile deinterleave(const uint8_t *symbol)
{
    uint8x16x2_t pair = vld2q_u8(symbol);
    return (tile){pair.val[0], pair.val[1]};
}

TARGET static inline void interleave(uint8_t *symbol, tile t)
{
    uint8x16x2_t pair = {{t.low, t.high}};
    vst2q_u8(symbol, pair);
}

#include "proto/erasure/kernel_shuffle.h"

static bool is_supported(void)
{
    return true;
}

const bc_kernel bc_kernel_neon = {
    "neon", is_supported, load, store, multiply, multiply_add, butterfly, inverse_butterfly,
};

#endif
