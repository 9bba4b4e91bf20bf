/* The inside of a segment store, for the files that implement receiver/store/segment_store.h. */
#ifndef BC_RECEIVER_STORE_STATE_H
#define BC_RECEIVER_STORE_STATE_H

#include "receiver/store/decode_job.h"
#include "receiver/store/job_queue.h"
#include "receiver/store/store_stats.h"
#include "receiver/store/v1_decoder.h"
#include "receiver/store/write_buffer.h"

typedef struct bc_segment_store bc_segment_store;

typedef struct bc_block_state {
    bool is_verified;
    uint8_t failures; /* since it was last right */
} bc_block_state;

/* A verified piece is not hashed again. Its CRC guards against a spool that alters bytes. */
typedef struct bc_piece_state {
    bool is_verified;
    uint32_t checksum;
} bc_piece_state;

typedef struct bc_stored_segment {
    uint32_t index;
    uint32_t references;
    bc_layout layout;
    bc_collector collector;
    bc_damage damage;

    /* With a spool. */
    bc_spool_area area;
    bc_write_buffer *buffer; /* while symbols are arriving */
    bc_block_state *blocks;
    bc_piece_state *pieces;              /* in version 2 */
    uint8_t (*digests)[BC_DIGEST_BYTES]; /* in version 1: of each block, as far as is known */
    uint32_t known_digests;
} bc_stored_segment;

struct bc_segment_store {
    const bc_plan *plan;
    bc_stored_segment **segments; /* NULL for those with no reference */
    bc_segment_store_stats stats;

    bool has_spool;
    bc_store spool;
    uint64_t *offsets_bytes; /* in the spool, of each segment and of the end */
    size_t piece_bytes;
    uint32_t open_buffers;
    bc_cipher *cipher;
    bc_hasher hasher;

    bc_v1_decoder *v1_decoder; /* for version 1, in place of jobs */
    uint8_t *v1_block;

    bc_job_queue queue;
    bc_decode_job job;
    bool job_is_out;
};

/* Drops whatever has not been flushed. */
void bc_store_state_close_buffer(bc_segment_store *store, bc_stored_segment *segment);

/* Brings the statistics up to date with a segment that held `earlier_symbols`. */
void bc_store_state_count_spool(bc_segment_store *store, uint64_t earlier_symbols,
                                uint64_t symbols);

/* These record that a block has been verified, or that a piece of it has a wrong hash. */
void bc_store_state_note_right(bc_segment_store *store, bc_stored_segment *segment, uint32_t block);
void bc_store_state_note_wrong(bc_segment_store *store, bc_stored_segment *segment, uint32_t block);

static inline bool bc_stored_segment_has_repair(const bc_stored_segment *segment)
{
    return segment->area.code->total_symbols > segment->area.code->source_symbols;
}

/* Whether there is such a block, and it has enough symbols but has yet to be decoded. */
bool bc_stored_segment_needs_job(const bc_stored_segment *segment, uint32_t block);

/* Queues a job for the block, if it needs one. */
bc_status bc_store_state_request_job(bc_segment_store *store, const bc_stored_segment *segment,
                                     uint32_t block, bc_job_priority priority, bc_error *error);

#endif
