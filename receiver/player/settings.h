/* What the player is asked to do, and what it has to tell afterwards. */
#ifndef BC_RECEIVER_PLAYER_SETTINGS_H
#define BC_RECEIVER_PLAYER_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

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

#endif
