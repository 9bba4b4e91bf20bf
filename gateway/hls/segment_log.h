/*
 * The bytes of a viewing's HLS segments, appended to a spool. Those that have not been written yet
 * stay in memory and can be read all the same, so a disk that is full for a while loses nothing.
 */
#ifndef BC_GATEWAY_HLS_SEGMENT_LOG_H
#define BC_GATEWAY_HLS_SEGMENT_LOG_H

#include <branchcast/sans_io.h>

#include "gateway/buffer.h"

/* Start with all zero, and open `spool`. */
typedef struct bc_hls_log {
    bc_spool spool;
    uint64_t written_bytes;
    bc_buffer tail;  /* the bytes that are not written yet */
    int write_cause; /* the latest write's errno; until it is 0 again, `tail` only grows */
} bc_hls_log;

static inline uint64_t bc_hls_log_end(const bc_hls_log *log)
{
    return log->written_bytes + log->tail.size_bytes;
}

void bc_hls_log_append(bc_hls_log *log, const void *bytes, size_t size_bytes);

/* Writes the tail if it is long enough, and sets `write_cause`. */
void bc_hls_log_flush(bc_hls_log *log);

void bc_hls_log_truncate(bc_hls_log *log, uint64_t end_bytes);
bc_status bc_hls_log_read(const bc_hls_log *log, uint64_t offset_bytes, uint8_t *bytes,
                          size_t size_bytes, bc_error *error);
void bc_hls_log_close(bc_hls_log *log);

#endif
