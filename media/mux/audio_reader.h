/*
 * Reads a sound track as an unbroken run of equal frames: those whose middles lie in the portion,
 * and the spare one before them that proto/ts.h asks for. Silence fills in where the file has none.
 */
#ifndef BC_MEDIA_MUX_AUDIO_READER_H
#define BC_MEDIA_MUX_AUDIO_READER_H

#include "media/read/audio_clip.h"

typedef struct bc_audio_reader {
    const bc_audio_clip *clip;
    bc_demuxer *demuxer;
    AVCodecParameters *codec; /* describes the frames */
    AVPacket *silence;
    double duration_s;
    uint64_t slot; /* like the next two, the next to be read */
    size_t run;
    uint64_t source_packet;
    uint64_t sounding_count; /* of frames so far that came from the file */

    AVPacket *packet;
    int64_t due_ticks; /* when `packet` is needed, from the portion's start */
} bc_audio_reader;

/* A clip with no runs needs no container. Close the reader whether or not this succeeds. */
bc_status bc_audio_reader_open(bc_audio_reader *reader, bc_demuxer *demuxer,
                               const bc_audio_clip *clip, double duration_s, bc_error *error);
void bc_audio_reader_close(bc_audio_reader *reader); /* accepts a zeroed one */

/* Sets `packet` and `due_ticks`, or returns BC_END. */
bc_status bc_audio_reader_next(bc_audio_reader *reader, bc_error *error);

#endif
