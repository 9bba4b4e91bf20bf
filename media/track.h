/*
 * One stream of a media file. Picture and sound are each read through a track of their own, so that
 * nothing has to be queued, however badly the file interleaves them.
 */
#ifndef BC_MEDIA_TRACK_H
#define BC_MEDIA_TRACK_H

#include <libavformat/avformat.h>
#include <stdbool.h>

#include "support/error.h"

typedef struct bc_track {
    const char *file;
    enum AVMediaType type;
    AVFormatContext *demuxer;
    AVStream *stream; /* NULL if the file has none of this type */
    AVPacket *packet; /* the latest one read */
    bool is_untouched;
    bool is_held; /* `packet` is to be given again */
} bc_track;

/* `file` must outlive the track. Close the track whether or not this succeeds. */
bc_status bc_track_open(bc_track *track, const char *file, enum AVMediaType type, bc_error *error);
void bc_track_close(bc_track *track); /* accepts a zeroed one */

/* Reads `packet`, or returns BC_END. */
bc_status bc_track_next(bc_track *track, bc_error *error);

bc_status bc_track_rewind(bc_track *track, bc_error *error);

/*
 * Makes the next packet a key frame that is shown at or before `time_s`, or else the file's first
 * packet. Times are on the file's own clock. Either call may replace `demuxer` and `stream`.
 */
bc_status bc_track_seek(bc_track *track, double time_s, bc_error *error);

double bc_track_seconds(const bc_track *track, int64_t timestamp);

/* When the stream is first shown. */
double bc_track_start_s(const bc_track *track);

/* The usual time between pictures. */
double bc_track_frame_s(const bc_track *video);

#endif
