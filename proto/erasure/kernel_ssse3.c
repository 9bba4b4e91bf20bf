/* The kernel for x86 with SSSE3: 16 elements at a time. */
#include "proto/erasure/kernel.h"

#if defined(__x86_64__) || defined(__i386__)

#include <immintrin.h>

#define TARGET __attribute__((target("ssse3")))

typedef __m128i vector;

typedef struct tile {
    vector low, high;
} tile;

TARGET static inline vector vector_load(const uint8_t *bytes)
{
    return _mm_loadu_si128((const void *)bytes);
}

TARGET static inline void vector_store(uint8_t *bytes, vector v)
{
    _mm_storeu_si128((void *)bytes, v);
}

TARGET static inline vector vector_xor(vector a, vector b)
{
    return _mm_xor_si128(a, b);
}

TARGET static inline vector low_nibbles(vector v)
{
    return _mm_and_si128(v, _mm_set1_epi8(15));
}

TARGET static inline vector high_nibbles(vector v)
{
    return low_nibbles(_mm_srli_epi16(v, 4));
}

TARGET static inline vector table_load(const uint8_t *bytes)
{
    return vector_load(bytes);
}

TARGET static inline vector look_up(vector table, vector nibbles)
{
    return _mm_shuffle_epi8(table, nibbles);
}

TARGET static inline tile deinterleave(const uint8_t *symbol)
{
    vector a = vector_load(symbol), b = vector_load(symbol + sizeof a);
    vector mask = _mm_set1_epi16(255);
    return (tile){_mm_packus_epi16(_mm_and_si128(a, mask), _mm_and_si128(b, mask)),
                  _mm_packus_epi16(_mm_srli_epi16(a, 8), _mm_srli_epi16(b, 8))};
}

TARGET static inline void interleave(uint8_t *symbol, tile t)
{
    vector_store(symbol, _mm_unpacklo_epi8(t.low, t.high));
    vector_store(symbol + sizeof t.low, _mm_unpackhi_epi8(t.low, t.high));
}

#include "proto/erasure/kernel_shuffle.h"

static bool is_supported(void)
{
    return __builtin_cpu_supports("ssse3");
}

const bc_kernel bc_kernel_ssse3 = {
    "ssse3", is_supported, load, store, multiply, multiply_add, butterfly, inverse_butterfly,
};

#endif
