/*
 * The sound of a cut, as an unbroken run of equal frames: those whose middles lie within the cut,
 * and the spare one before them that proto/ts.h asks for. Silence fills in where the file has none.
 */
#ifndef BC_MEDIA_AUDIO_H
#define BC_MEDIA_AUDIO_H

#include "media/demuxer.h"

typedef struct bc_audio_reader {
    bc_demuxer *demuxer;
    AVCodecParameters *codec; /* describes the frames */
    AVPacket *silence;        /* empty if FFmpeg cannot encode any */
    double start_s;           /* of the cut, on the file's clock */
    double duration_s;
    double frame_s;
    double first_s; /* when the spare frame starts; like the next, from the start of the cut */
    double read_s;  /* when the demuxer's packet starts; INFINITY after the last */
    uint64_t count;

    AVPacket *packet;
    int64_t due_ticks; /* when `packet` is needed, from the portion's start */
} bc_audio_reader;

/* Close it whether or not this succeeds. */
bc_status bc_audio_reader_open(bc_audio_reader *sound, bc_demuxer *audio, double start_s,
                               double duration_s, bc_error *error);
void bc_audio_reader_close(bc_audio_reader *sound); /* accepts a zeroed one */

/* Sets `packet` and `due_ticks`, or returns BC_END. */
bc_status bc_audio_reader_next(bc_audio_reader *sound, bc_error *error);

#endif
