#include "proto/digest.h"

#include <limits.h>
#include <stdio.h>

#include <isa-l/crc.h>
#include <openssl/evp.h>

#include "support/array.h"

bool bc_digest(const void *bytes, size_t size_bytes, uint8_t digest[BC_DIGEST_BYTES])
{
    return EVP_Digest(bytes, size_bytes, digest, NULL, EVP_sha256(), NULL) == 1;
}

const char *bc_digest_format(const uint8_t digest[BC_DIGEST_BYTES], char text[BC_DIGEST_TEXT_BYTES])
{
    for (size_t i = 0; i < BC_DIGEST_BYTES; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
    return text;
}

uint32_t bc_crc32c(uint32_t crc, const void *bytes, size_t size_bytes)
{
    /* ISA-L leaves the standard's two inversions to its caller, and only reads the buffer. */
    unsigned char *next = (unsigned char *)bytes;
    crc = ~crc;
    while (size_bytes > 0) {
        size_t part_bytes = BC_MIN(size_bytes, (size_t)INT_MAX);
        crc = crc32_iscsi(next, (int)part_bytes, crc);
        next += part_bytes;
        size_bytes -= part_bytes;
    }
    return ~crc;
}
