/* One viewing in a window: keeps the receiver, mpv and the viewer in step. */
#ifndef BC_RECEIVER_PLAYER_PLAYER_H
#define BC_RECEIVER_PLAYER_PLAYER_H

#include "receiver/cli/stream_check.h"

/* Texts may be NULL. */
typedef struct bc_player_options {
    bool overlay;
    double cushion_s;  /* how long the first picture is held, so that the decoders never run dry */
    double notice_s;   /* how long before a choice closes it is shown */
    const char *mpv;   /* further settings */
    const char *audio; /* a track's language, name or number */
    const char *subtitles;
} bc_player_options;

/* What the viewer saw, which only the player knows. */
typedef struct bc_playback_result {
    bool finished;
    double first_frame_s; /* on the receiver's clock; NAN if there was none */
    uint64_t underruns;   /* times that mpv paused for want of data */
} bc_playback_result;

/*
 * Plays until the end, a failure, or the viewer's quitting, and fills in `result` in each case.
 * Every byte read goes through `check`.
 */
bc_status bc_player_run(bc_receiver *receiver, const bc_player_options *options,
                        bc_stream_check *check, bc_playback_result *result, bc_error *error);

#endif
