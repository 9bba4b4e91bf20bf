/* Interleaves a portion's picture, sound and cues as the MPEG-TS that proto/ts.h describes. */
#ifndef BC_MEDIA_MUX_MUX_H
#define BC_MEDIA_MUX_MUX_H

#include "media/mux/ts_writer.h"
#include "media/program.h"

typedef struct bc_mux_input {
    const bc_ts_program *program;
    const bc_media_portion *portion;
    bc_audio_clip audio[BC_TS_MAX_AUDIO_TRACKS]; /* borrowed, for each of the program's tracks */
} bc_mux_input;

/* What went into the stream. */
typedef struct bc_mux_totals {
    uint64_t picture_count;
    double sound_s[BC_TS_MAX_AUDIO_TRACKS]; /* without the silence that was added */
} bc_mux_totals;

/* The same input always gives the same packets. */
bc_status bc_mux(const bc_mux_input *input, bc_demuxer_set *demuxers, bc_packet_sink sink,
                 const bc_reporter *reporter, bc_mux_totals *totals, bc_error *error);

#endif
