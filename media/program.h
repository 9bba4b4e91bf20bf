/* The tracks that every portion of a title has in the stream, and the codec of each. */
#ifndef BC_MEDIA_PROGRAM_H
#define BC_MEDIA_PROGRAM_H

#include "media/portion.h"

typedef struct bc_ts_program_audio {
    enum AVCodecID codec;
    int sample_rate_hz; /* of the first portion that is copied, or 0 */
} bc_ts_program_audio;

typedef struct bc_ts_program {
    enum AVCodecID video_codec;
    const bc_video_stream *first_video; /* of the first portion with a moving picture, or NULL */
    int longest_side;                   /* of any moving picture */

    size_t audio_count;
    bc_ts_program_audio audio[BC_TS_MAX_AUDIO_TRACKS];
    bc_stream_label audio_labels[BC_TS_MAX_AUDIO_TRACKS];

    size_t subtitle_count;
    bc_stream_label subtitle_labels[BC_TS_MAX_SUBTITLE_TRACKS];
} bc_ts_program;

/* Also gives each portion's sound and cues their tracks, and notes what differs at the joins. */
bc_status bc_ts_program_choose(bc_ts_program *program, bc_media_portion *portions, size_t count,
                               const bc_media_settings *settings, const bc_media_hooks *hooks,
                               bc_error *error);

/* False when out of memory. The caller frees the list and its texts either way. */
bool bc_ts_program_list_tracks(const bc_ts_program *program, bc_plan_track **tracks,
                               uint32_t *count);

/* Why a stream has to be converted, to follow "since". It is empty if the stream is copied. */
typedef struct bc_conversion_reason {
    char text[96];
} bc_conversion_reason;

bc_conversion_reason bc_ts_program_video_reason(const bc_ts_program *program,
                                                const bc_media_portion *portion,
                                                const bc_media_settings *settings);

/* The portion must have sound. */
bc_conversion_reason bc_ts_program_audio_reason(const bc_ts_program *program, size_t track,
                                                const bc_media_portion *portion,
                                                const bc_media_settings *settings);

#endif
