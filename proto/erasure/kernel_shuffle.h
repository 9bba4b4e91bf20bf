/*
 * The body of every kernel that multiplies by byte shuffles. A row alternates between a vector of
 * elements' low bytes and a vector of their high bytes.
 *
 * The file that includes this defines TARGET, the attribute that enables its instructions; the
 * types `vector` and `tile`, which is the vectors `low` and `high`; and these functions:
 *
 *     vector_load(bytes), vector_store(bytes, v), vector_xor(v, w)
 *     low_nibbles(v), high_nibbles(v)
 *     table_load(bytes), look_up(table, nibbles)    for a table of 16 bytes
 *     deinterleave(symbol), interleave(symbol, t)   between a symbol's bytes and a tile
 */
#ifndef BC_PROTO_ERASURE_KERNEL_SHUFFLE_H
#define BC_PROTO_ERASURE_KERNEL_SHUFFLE_H

#include "proto/erasure/kernel.h"

_Static_assert(BC_KERNEL_TILE_BYTES % sizeof(tile) == 0, "a row is whole tiles");

typedef struct multiplier {
    tile nibbles[4];
} multiplier;

TARGET static inline tile tile_load(const uint8_t *row)
{
    return (tile){vector_load(row), vector_load(row + sizeof(vector))};
}

TARGET static inline void tile_store(uint8_t *row, tile t)
{
    vector_store(row, t.low);
    vector_store(row + sizeof(vector), t.high);
}

TARGET static inline tile tile_add(tile a, tile b)
{
    return (tile){vector_xor(a.low, b.low), vector_xor(a.high, b.high)};
}

TARGET static inline tile tables_for(const bc_gf16 *field, uint16_t c, size_t nibble)
{
    const uint8_t(*low)[16] = &field->by_low_byte[c & 255].bytes[2 * nibble];
    const uint8_t(*high)[16] = &field->by_high_byte[c >> 8].bytes[2 * nibble];
    return tile_add((tile){table_load(low[0]), table_load(low[1])},
                    (tile){table_load(high[0]), table_load(high[1])});
}

TARGET static inline multiplier multiplier_for(const bc_gf16 *field, uint16_t c)
{
    return (multiplier){{tables_for(field, c, 0), tables_for(field, c, 1), tables_for(field, c, 2),
                         tables_for(field, c, 3)}};
}

TARGET static inline tile nibble_product(tile tables, vector nibbles)
{
    return (tile){look_up(tables.low, nibbles), look_up(tables.high, nibbles)};
}

TARGET static inline tile product(const multiplier *by, tile t)
{
    tile sum = nibble_product(by->nibbles[0], low_nibbles(t.low));
    sum = tile_add(sum, nibble_product(by->nibbles[1], high_nibbles(t.low)));
    sum = tile_add(sum, nibble_product(by->nibbles[2], low_nibbles(t.high)));
    return tile_add(sum, nibble_product(by->nibbles[3], high_nibbles(t.high)));
}

TARGET static void load(uint8_t *row, const uint8_t *symbol, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i += sizeof(tile))
        tile_store(row + i, deinterleave(symbol + i));
}

TARGET static void store(uint8_t *symbol, const uint8_t *row, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i += sizeof(tile))
        interleave(symbol + i, tile_load(row + i));
}

TARGET static void multiply(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                            size_t size_bytes)
{
    multiplier by = multiplier_for(field, c);
    for (size_t i = 0; i < size_bytes; i += sizeof(tile))
        tile_store(a + i, product(&by, tile_load(b + i)));
}

TARGET static void multiply_add(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                                size_t size_bytes)
{
    multiplier by = multiplier_for(field, c);
    for (size_t i = 0; i < size_bytes; i += sizeof(tile))
        tile_store(a + i, tile_add(tile_load(a + i), product(&by, tile_load(b + i))));
}

TARGET static void butterfly(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                             size_t size_bytes)
{
    multiplier by = multiplier_for(field, c);
    for (size_t i = 0; i < size_bytes; i += sizeof(tile)) {
        tile y = tile_load(b + i);
        tile x = tile_add(tile_load(a + i), product(&by, y));
        tile_store(a + i, x);
        tile_store(b + i, tile_add(x, y));
    }
}

TARGET static void inverse_butterfly(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                                     size_t size_bytes)
{
    multiplier by = multiplier_for(field, c);
    for (size_t i = 0; i < size_bytes; i += sizeof(tile)) {
        tile x = tile_load(a + i);
        tile y = tile_add(x, tile_load(b + i));
        tile_store(b + i, y);
        tile_store(a + i, tile_add(x, product(&by, y)));
    }
}

#endif
