/*
 * Arithmetic on rows of GF(2^16) elements, for each instruction set.
 *
 * A symbol holds little-endian elements. A kernel loads them into a row, in whatever order suits
 * its registers, and stores them back; so every kernel gives the same symbols.
 */
#ifndef BC_PROTO_ERASURE_KERNEL_H
#define BC_PROTO_ERASURE_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

#include "proto/erasure/gf16.h"

#define BC_KERNEL_TILE_BYTES 64 /* every size below is a multiple of this */

typedef void bc_kernel_row_operation(const bc_gf16 *field, uint16_t c, uint8_t *a, uint8_t *b,
                                     size_t size_bytes);

typedef struct bc_kernel {
    const char *name;
    bool (*is_supported)(void); /* by this processor */

    void (*load)(uint8_t *row, const uint8_t *symbol, size_t size_bytes);
    void (*store)(uint8_t *symbol, const uint8_t *row, size_t size_bytes);

    bc_kernel_row_operation *multiply;          /* a = c b; the two may be the same row */
    bc_kernel_row_operation *multiply_add;      /* a += c b */
    bc_kernel_row_operation *butterfly;         /* a += c b, then b += a */
    bc_kernel_row_operation *inverse_butterfly; /* b += a, then a += c b */
} bc_kernel;

/* The kernels that this processor runs, fastest first, then NULL. The last is the portable one. */
const bc_kernel *bc_kernel_at(size_t index);

/* Each is defined only for the processors that may have it. */
extern const bc_kernel bc_kernel_avx2, bc_kernel_ssse3, bc_kernel_neon, bc_kernel_portable;

#endif
