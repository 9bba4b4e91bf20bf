/* A text file's bytes, however an editor saved them, as UTF-8. */
#ifndef BC_SUPPORT_ENCODING_H
#define BC_SUPPORT_ENCODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "support/error.h"

/*
 * Reads UTF-8, UTF-16, UTF-32 or Windows-1252. The result has the same lines, ended by "\n", and is
 * to be freed with free(). `file` is for messages, and so is `expected`, which says what it should
 * have held if it is not text.
 */
bc_status bc_encoding_to_utf8(const uint8_t *bytes, size_t size_bytes, const char *file,
                              const char *expected, char **text, bc_error *error);

/* Whether the bytes are neither ASCII nor Unicode, and so would be read as Windows-1252. */
bool bc_encoding_is_code_page(const uint8_t *bytes, size_t size_bytes);

static inline bool bc_is_high_surrogate(uint32_t unit)
{
    return unit >= 0xD800 && unit < 0xDC00;
}

static inline bool bc_is_low_surrogate(uint32_t unit)
{
    return unit >= 0xDC00 && unit < 0xE000;
}

static inline uint32_t bc_join_surrogates(uint32_t high, uint32_t low)
{
    return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
}

#endif
