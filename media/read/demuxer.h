/*
 * Reads one stream of a media file. Each stream has a demuxer of its own, so that nothing has to be
 * queued, however badly the file interleaves them.
 */
#ifndef BC_MEDIA_READ_DEMUXER_H
#define BC_MEDIA_READ_DEMUXER_H

#include "media/read/container.h"

/* On the file's clock. Either end may be infinite. */
typedef struct bc_time_range {
    double start_s;
    double end_s;
} bc_time_range;

/* Start with all zero. It keeps its file open, since many portions may be cut from it. */
typedef struct bc_demuxer {
    const bc_container *container;
    AVFormatContext *context;
    AVStream *stream;
    AVPacket *packet; /* the latest one read */
    bool is_untouched;
    bool is_held; /* `packet` is to be given again */
} bc_demuxer;

/*
 * Makes the next packet a key frame of stream `index` that is shown at or before `time_s`, or else
 * its first packet, which -INFINITY asks for. `container` must outlive the demuxer.
 */
bc_status bc_demuxer_seek(bc_demuxer *demuxer, const bc_container *container, int index,
                          double time_s, bc_error *error);

/* Reads `packet`, or returns BC_END. */
bc_status bc_demuxer_next(bc_demuxer *demuxer, bc_error *error);

/* NAN for AV_NOPTS_VALUE. */
double bc_demuxer_seconds(const bc_demuxer *demuxer, int64_t timestamp);

/* The longest step between two packets that is a pause in the stream, not a break in its clock. */
double bc_demuxer_max_step_s(const bc_demuxer *demuxer);

void bc_demuxer_close(bc_demuxer *demuxer);

/* The error for a file that is not as it was when first read. */
bc_status bc_fail_changed(const bc_container *container, bc_error *error);

#endif
