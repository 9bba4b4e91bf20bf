/*
 * One stream of a media file. Picture and sound are each read through a demuxer of their own, so
 * that nothing has to be queued, however badly the file interleaves them.
 */
#ifndef BC_MEDIA_DEMUXER_H
#define BC_MEDIA_DEMUXER_H

#include <libavformat/avformat.h>
#include <stdbool.h>

#include "support/error.h"

typedef struct bc_demuxer {
    const char *file;
    enum AVMediaType type;
    AVFormatContext *context;
    AVStream *stream; /* NULL if the file has none of this type */
    AVPacket *packet; /* the latest one read */
    bool is_untouched;
    bool is_held; /* `packet` is to be given again */
} bc_demuxer;

/* `file` must outlive the demuxer. Close the demuxer whether or not this succeeds. */
bc_status bc_demuxer_open(bc_demuxer *demuxer, const char *file, enum AVMediaType type,
                          bc_error *error);
void bc_demuxer_close(bc_demuxer *demuxer); /* accepts a zeroed one */

/* Reads `packet`, or returns BC_END. */
bc_status bc_demuxer_next(bc_demuxer *demuxer, bc_error *error);

bc_status bc_demuxer_rewind(bc_demuxer *demuxer, bc_error *error);

/*
 * Makes the next packet a key frame that is shown at or before `time_s`, or else the file's first
 * packet. Times are on the file's own clock. Either call may replace `context` and `stream`.
 */
bc_status bc_demuxer_seek(bc_demuxer *demuxer, double time_s, bc_error *error);

double bc_demuxer_seconds(const bc_demuxer *demuxer, int64_t timestamp);

/* When the stream is first shown. */
double bc_demuxer_start_s(const bc_demuxer *demuxer);

/* The usual time between pictures. */
double bc_demuxer_frame_s(const bc_demuxer *video);

#endif
