/* Which files MPEG-TS can carry, and which can follow each other in one stream. */
#ifndef BC_MEDIA_FORMAT_H
#define BC_MEDIA_FORMAT_H

#include "media/job.h"
#include "media/track.h"

typedef struct bc_format {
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
} bc_format;

bc_format bc_format_of(const bc_track *video, const bc_track *audio);

bool bc_format_is_carried(const bc_format *format);

/*
 * Refuses a file that cannot be carried or cannot be joined to `model`, and notes what will not
 * play as it does from the file. `model` is carried, or NULL if no file of the title is.
 */
bc_status bc_format_check(const bc_job *job, const bc_format *format, const bc_format *model,
                          bc_error *error);

/* The bitstream filter that gives a carried video codec the form that MPEG-TS needs. */
const char *bc_format_filter(enum AVCodecID video);

/* ffmpeg's options to encode a picture in this codec. */
const char *bc_format_encoder(enum AVCodecID codec);

#endif
