/*
 * The index at the end of a package's media file: where each channel's cycle lies, and its
 * checksum. No I/O. docs/sending.md gives the format.
 */
#ifndef BC_SENDER_INDEX_H
#define BC_SENDER_INDEX_H

#include "proto/document.h"
#include "proto/media_file.h"
#include "proto/plan_file.h"

#define BC_INDEX_FOOTER_BYTES 8 /* the size of the index, big-endian */
#define BC_MAX_INDEX_BYTES    (UINT32_C(4) << 20)

/* One channel's symbols, in sending order. An index is an array of these, by channel. */
typedef struct bc_index_entry {
    uint64_t offset_bytes;
    uint64_t size_bytes;
    uint64_t checksum;
} bc_index_entry;

/* Places the channels one after another, with checksums of 0. Returns their total size. */
uint64_t bc_index_lay_out(const bc_plan *plan, bc_index_entry *entries);

/*
 * What `count` symbols from `first_slot` add to their channel's checksum. It is the sum of
 * SplitMix64(CRC-32C(symbol), slot) modulo 2^64, so the packer may write them in any order.
 */
uint64_t bc_index_checksum(const uint8_t *symbols, uint32_t symbol_bytes, uint64_t first_slot,
                           uint32_t count);

/* Writes the sealed index to `sealed`, which starts zeroed. */
bc_status bc_index_encode(const bc_plan *plan, const bc_index_entry *entries, bc_writer *sealed,
                          bc_error *error);

/* Accepts any input. On success the entries fit `plan`, and cover `media_bytes` exactly. */
bc_status bc_index_decode(const uint8_t *bytes, size_t size_bytes, const bc_plan *plan,
                          uint64_t media_bytes, bc_index_entry *entries, bc_error *error);

#endif
