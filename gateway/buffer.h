/* A queue of bytes that grows at the back and is consumed from the front. Start with all zero. */
#ifndef BC_GATEWAY_BUFFER_H
#define BC_GATEWAY_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "support/error.h"

typedef struct bc_buffer {
    uint8_t *bytes;
    size_t size_bytes;
    size_t room_bytes;
    bool has_failed; /* for want of memory, so that a run of appends needs only one check */
} bc_buffer;

void bc_buffer_append(bc_buffer *buffer, const void *bytes, size_t size_bytes);
void bc_buffer_printf(bc_buffer *buffer, const char *format, ...) BC_PRINTF(2, 3);

/* Moves bytes from the front to `bytes`, and returns how many. */
size_t bc_buffer_take(bc_buffer *buffer, void *bytes, size_t size_bytes);

void bc_buffer_clear(bc_buffer *buffer);

#endif
