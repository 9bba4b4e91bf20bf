/*
 * The sound of a cut, as an unbroken run of equal frames: those whose middles lie within the cut,
 * and the spare one before them that proto/ts.h asks for. Silence fills in where the file has none.
 */
#ifndef BC_MEDIA_SOUND_H
#define BC_MEDIA_SOUND_H

#include "media/track.h"

typedef struct bc_sound {
    bc_track *track;
    AVCodecParameters *codec; /* describes the frames */
    AVPacket *silence;        /* empty if FFmpeg cannot encode any */
    double start_s;           /* of the cut, on the file's clock */
    double duration_s;
    double frame_s;
    double first_s; /* when the spare frame starts; like the next, from the start of the cut */
    double read_s;  /* when the track's packet starts; INFINITY after the last */
    uint64_t count;

    AVPacket *packet;
    int64_t due_ticks; /* when `packet` is needed, from the portion's start */
} bc_sound;

/* Close it whether or not this succeeds. */
bc_status bc_sound_open(bc_sound *sound, bc_track *audio, double start_s, double duration_s,
                        bc_error *error);
void bc_sound_close(bc_sound *sound); /* accepts a zeroed one */

/* Sets `packet` and `due_ticks`, or returns BC_END. */
bc_status bc_sound_next(bc_sound *sound, bc_error *error);

#endif
