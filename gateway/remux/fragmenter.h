/*
 * Writes one stream's frames as fragmented MP4, with libavformat. Where the coding parameters
 * change, as at a join of two picture sizes, it starts afresh with a new initialization segment.
 */
#ifndef BC_GATEWAY_REMUX_FRAGMENTER_H
#define BC_GATEWAY_REMUX_FRAGMENTER_H

#include "gateway/remux/codec.h"

typedef struct bc_fragment {
    const bc_codec_config *config; /* for an initialization segment; otherwise NULL */
    const uint8_t *bytes;          /* none for a codec that no browser plays */
    size_t size_bytes;
    int64_t end_ticks; /* when its last frame is over */
} bc_fragment;

/* Set the first three fields, and the rest to zero. It must not move once it has taken a frame. */
typedef struct bc_fragmenter {
    void (*on_fragment)(void *context, unsigned pid, const bc_fragment *fragment);
    void *context;
    unsigned pid;

    bc_codec_config config;
    struct AVFormatContext *muxer; /* NULL while frames are being left out */
    bc_buffer output;
    bool has_header;
    bool has_frames; /* since the last fragment */
    int64_t last_dts;
    int64_t end_ticks;
} bc_fragmenter;

/* These fail with BC_ERR_MEMORY, or BC_ERR_DAMAGED if libavformat refuses the stream. */
bc_status bc_fragmenter_add(bc_fragmenter *fragmenter, enum AVCodecID codec,
                            const bc_coded_frame *frame);

/* Gives out the frames so far as one fragment. */
bc_status bc_fragmenter_flush(bc_fragmenter *fragmenter);

void bc_fragmenter_clear(bc_fragmenter *fragmenter);

#endif
