/* Which sound track is heard and which subtitles are shown, and the cues that are due. */
#ifndef BC_RECEIVER_PLAYER_TRACK_SELECTION_H
#define BC_RECEIVER_PLAYER_TRACK_SELECTION_H

#include <branchcast/tracks.h>

#include "support/error.h"

typedef struct bc_track_label {
    char text[400];
} bc_track_label;

/* Start with the receiver, and `audio` at 1. Tracks count from 1 within their kind; 0 is none. */
typedef struct bc_track_selection {
    bc_receiver *receiver;
    unsigned audio;
    unsigned subtitles;
    bc_cue *cues; /* of every track, that have not ended */
    size_t cue_count;
    size_t cue_room;
} bc_track_selection;

unsigned bc_tracks_count(bc_receiver *receiver, bc_media_track_kind kind);

/* Takes the track with this language, name or number, or none for "off". Fails with BC_ERR_INPUT.
 */
bc_status bc_track_selection_find(bc_track_selection *selection, bc_media_track_kind kind,
                                  const char *wanted, bc_error *error);

/* Takes the next track. After the last come the first sound track, and no subtitles. */
void bc_track_selection_cycle(bc_track_selection *selection, bc_media_track_kind kind);

/* The selected track in words, such as "Sound: fr, Commentary". */
bc_track_label bc_track_selection_label(const bc_track_selection *selection,
                                        bc_media_track_kind kind);

/* Takes the receiver's new cues, and puts the lines to show at this position in `text`. */
void bc_track_selection_subtitles(bc_track_selection *selection, double position_s, char *text,
                                  size_t size_bytes);

#endif
