#include "gateway/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

void bc_buffer_append(bc_buffer *buffer, const void *bytes, size_t size_bytes)
{
    if (size_bytes == 0)
        return;
    size_t needed = buffer->size_bytes + size_bytes;
    if (!bc_array_reserve(&buffer->bytes, &buffer->room_bytes, needed, 1)) {
        buffer->has_failed = true;
        return;
    }
    memcpy(buffer->bytes + buffer->size_bytes, bytes, size_bytes);
    buffer->size_bytes = needed;
}

void bc_buffer_printf(bc_buffer *buffer, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) {
        buffer->has_failed = true;
        return;
    }
    bc_buffer_append(buffer, text, (size_t)length);
    free(text);
}

size_t bc_buffer_take(bc_buffer *buffer, void *bytes, size_t size_bytes)
{
    size_t count = BC_MIN(size_bytes, buffer->size_bytes);
    if (count == 0)
        return 0;
    memcpy(bytes, buffer->bytes, count);
    buffer->size_bytes -= count;
    memmove(buffer->bytes, buffer->bytes + count, buffer->size_bytes);
    return count;
}

void bc_buffer_clear(bc_buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (bc_buffer){0};
}
