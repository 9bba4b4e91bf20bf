/*
 * Finds where to cut a transport stream into HLS segments, which together are the stream itself.
 *
 * A cut comes before the tables that precede a key frame, and always at a join or a change of
 * sequence parameters. HLS fixes the longest segment before the first is known, so a longer run of
 * pictures with no key frame is cut too: before tables if there are any.
 */
#ifndef BC_GATEWAY_REMUX_SEGMENTER_H
#define BC_GATEWAY_REMUX_SEGMENTER_H

#include "support/mpegts.h"

/* No segment's duration rounds to more (RFC 8216, 4.3.3.1). */
#define BC_HLS_TARGET_S 2

/* The clock and the PTS at position 0, as in proto/ts.h, which the gateway may not include. */
#define BC_STREAM_CLOCK_START   90000
#define BC_STREAM_PICTURE_START 135000

typedef struct bc_hls_segment {
    uint64_t offset_bytes;
    uint64_t size_bytes;
    int64_t start_ticks; /* of its first clock reference; it does not wrap */
    double duration_s;
} bc_hls_segment;

/* A place to cut, and the first clock reference after it. */
typedef struct bc_segmenter_mark {
    uint64_t at_bytes;
    int64_t ticks;
} bc_segmenter_mark;

/* Start with all zero, but for what the caller knows of the first three fields. */
typedef struct bc_segmenter {
    int64_t clock_ticks; /* roughly where the stream is, by which the clock is unwrapped */
    int64_t join_ticks;  /* the clock at the next join, or 0; it is set to 0 on passing that */
    bool is_hevc;

    uint64_t offset_bytes; /* of the next packet */
    uint64_t tables_bytes; /* of the latest tables */
    bool follows_tables;   /* no picture or sound has come since */
    bool has_clock;
    int64_t step_ticks;       /* between the latest two clock references */
    bc_segmenter_mark start;  /* of the open segment */
    bc_segmenter_mark tables; /* the latest */
    bc_segmenter_mark key;    /* likewise */
    uint8_t sequence[40];     /* the start of the latest sequence parameter set */
} bc_segmenter;

/* Takes the next packet, and returns true if that completes a segment. */
bool bc_segmenter_add(bc_segmenter *segmenter, const uint8_t packet[BC_TS_PACKET_BYTES],
                      bc_hls_segment *segment);

/* At the end of the stream. Returns false if nothing is left. */
bool bc_segmenter_finish(bc_segmenter *segmenter, bc_hls_segment *segment);

#endif
