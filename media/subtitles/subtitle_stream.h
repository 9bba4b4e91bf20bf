/* Reads the subtitles of text that a media file holds. */
#ifndef BC_MEDIA_SUBTITLES_SUBTITLE_STREAM_H
#define BC_MEDIA_SUBTITLES_SUBTITLE_STREAM_H

#include "media/read/probe.h"
#include "media/subtitles/cue_list.h"

/* The text of the ASS event that every subtitle decoder of FFmpeg's gives. */
const char *bc_subtitle_event_text(const char *event);

/*
 * Adds the cues of all the probe's subtitle streams, in one pass over the file. Their times are on
 * the file's clock, and their tracks are indexes into the probe's list.
 */
bc_status bc_subtitle_streams_read(const bc_probe *probe, const bc_reporter *reporter,
                                   bc_cue_list *cues, bc_error *error);

#endif
