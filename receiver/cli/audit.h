/* Checks on the stream that do not rely on the receiver's own: its digest, and test patterns. */
#ifndef BC_RECEIVER_CLI_AUDIT_H
#define BC_RECEIVER_CLI_AUDIT_H

#include <openssl/types.h>

#include "proto/digest.h"
#include "receiver/io/internal.h"

/* Start with all zero, which takes no digest. */
typedef struct bc_audit {
    EVP_MD_CTX *hash;
    uint64_t pattern_bytes; /* that were compared, and right */
} bc_audit;

bc_status bc_audit_start_digest(bc_audit *audit, bc_error *error);

/* Takes the bytes of one read. Fails with BC_ERR_STATE if they should be a pattern and are not. */
bc_status bc_audit_add(bc_audit *audit, bc_place place, const uint8_t *bytes, size_t size_bytes,
                       bc_error *error);

/* Frees the audit. Returns the digest in `text`, or NULL if none was taken. */
const char *bc_audit_finish(bc_audit *audit, char text[BC_DIGEST_TEXT_BYTES]);

#endif
