/* Which files MPEG-TS can carry, and which can follow each other in one stream. */
#ifndef BC_MEDIA_STREAM_INFO_H
#define BC_MEDIA_STREAM_INFO_H

#include "media/demuxer.h"
#include "media/reporter.h"

typedef struct bc_stream_info {
    const char *file;
    enum AVCodecID video; /* AV_CODEC_ID_NONE where there is none */
    int width;
    int height;
    double frame_rate_hz;
    bool is_rotated;
    enum AVCodecID audio;
    int sample_rate_hz;
    int audio_channels;
    unsigned unused_streams; /* further pictures, sounds and subtitles */
} bc_stream_info;

bc_stream_info bc_stream_info_of(const bc_demuxer *video, const bc_demuxer *audio);

bool bc_stream_info_is_carried(const bc_stream_info *format);

/*
 * Refuses a file that cannot be carried or cannot be joined to `reference`, and notes what will not
 * play as it does from the file. `reference` is carried, or NULL if no file of the title is.
 */
bc_status bc_stream_info_check(const bc_reporter *reporter, const bc_stream_info *format,
                               const bc_stream_info *reference, bc_error *error);

/* The bitstream filter that gives a carried video codec the form that MPEG-TS needs. */
const char *bc_stream_info_filter(enum AVCodecID video);

/* ffmpeg's options to encode a picture in this codec. */
const char *bc_stream_info_encoder(enum AVCodecID codec);

#endif
