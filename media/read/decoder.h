/* Decodes a little of a stream, to learn what its packets alone do not tell. */
#ifndef BC_MEDIA_READ_DECODER_H
#define BC_MEDIA_READ_DECODER_H

#include <libavcodec/avcodec.h>

#include "media/read/demuxer.h"
#include "media/reporter.h"

/*
 * A decoder that knows only what the bitstream says of shape and colour, not what the container
 * does. NULL if FFmpeg has none, or it does not open.
 */
AVCodecContext *bc_decoder_open(const AVStream *stream);

typedef struct bc_decode_counts {
    uint64_t shown_packets; /* those that no edit list hides */
    uint64_t pictures;
    uint64_t errors; /* packets refused and pictures patched up, from the first picture on */
    bool ends_badly; /* there was one in the last packet */
} bc_decode_counts;

/* Decodes the next `packet_count` packets of a video stream. */
bc_status bc_decoder_count(bc_demuxer *video, const bc_reporter *reporter, uint64_t packet_count,
                           bc_decode_counts *counts, bc_error *error);

#endif
