/* A stream's coding parameters, which a transport stream repeats in its frames and MP4 states once.
 */
#ifndef BC_GATEWAY_REMUX_CODEC_H
#define BC_GATEWAY_REMUX_CODEC_H

#include <libavutil/rational.h>

#include "gateway/remux/demuxer.h"

typedef struct bc_codec_config {
    enum AVCodecID codec;
    char name[48];       /* for people */
    char media_type[64]; /* with the codecs parameter of RFC 6381; empty if no browser plays it */
    int width;
    int height;
    AVRational pixel_aspect; /* 0 if it is not given */
    int sample_rate;
    int channels;
    size_t header_bytes; /* that each frame has in a transport stream, and not in MP4 */
    bc_buffer extradata;
} bc_codec_config;

/*
 * Reads the parameters in a key frame. Returns BC_AGAIN if it has none, or the same as `current`.
 * After BC_OK, clear `config->extradata`.
 */
bc_status bc_codec_read_config(enum AVCodecID codec, const bc_coded_frame *frame,
                               const bc_codec_config *current, bc_codec_config *config);

#endif
