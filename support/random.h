/* Seeded pseudo-random numbers that are the same on every machine (SplitMix64). */
#ifndef BC_SUPPORT_RANDOM_H
#define BC_SUPPORT_RANDOM_H

#include <stdint.h>

/* Any state is a good seed: `bc_random random = {seed}`. */
typedef struct bc_random {
    uint64_t state;
} bc_random;

/* The `index`th number of the sequence that starts from `seed`. Wire formats depend on it. */
static inline uint64_t bc_random_at(uint64_t seed, uint64_t index)
{
    uint64_t z = seed + (index + 1) * UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

static inline uint64_t bc_random_next(bc_random *random)
{
    uint64_t value = bc_random_at(random->state, 0);
    random->state += UINT64_C(0x9E3779B97F4A7C15);
    return value;
}

/* In [0, 1). */
static inline double bc_random_unit(bc_random *random)
{
    return (double)(bc_random_next(random) >> 11) * 0x1p-53;
}

/* In [0, bound). */
static inline uint32_t bc_random_below(bc_random *random, uint32_t bound)
{
    return (uint32_t)(((bc_random_next(random) >> 32) * bound) >> 32);
}

#endif
