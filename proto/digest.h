/* SHA-256 from libcrypto, and CRC-32C from ISA-L. */
#ifndef BC_PROTO_DIGEST_H
#define BC_PROTO_DIGEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "proto/code.h"

#define BC_DIGEST_TEXT_BYTES (2 * BC_DIGEST_BYTES + 1)

/* Returns false when libcrypto is out of memory. */
bool bc_digest(const void *bytes, size_t size_bytes, uint8_t digest[BC_DIGEST_BYTES]);

/* In lower-case hexadecimal. */
const char *bc_digest_format(const uint8_t digest[BC_DIGEST_BYTES],
                             char text[BC_DIGEST_TEXT_BYTES]);

/* Continues `crc`, which is 0 at first. */
uint32_t bc_crc32c(uint32_t crc, const void *bytes, size_t size_bytes);

#endif
