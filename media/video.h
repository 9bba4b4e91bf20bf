/* The pictures of a cut, in the form and on the clock that proto/ts.h describes. */
#ifndef BC_MEDIA_VIDEO_H
#define BC_MEDIA_VIDEO_H

#include <libavcodec/bsf.h>

#include "media/cut.h"

typedef struct bc_video_reader {
    bc_demuxer *demuxer;
    bc_cut cut;
    AVBSFContext *filter; /* its `par_out` describes the pictures */
    uint64_t count;
    int64_t lead_ticks;                  /* from decoding the first picture to showing it */
    int64_t pending[BC_MAX_REORDER + 1]; /* times not yet used for decoding, rising */
    int64_t decoded_ticks;

    AVPacket *packet;
    int64_t due_ticks; /* when `packet` is needed, from the portion's start */
} bc_video_reader;

/* Close them whether or not this succeeds. */
bc_status bc_video_reader_open(bc_video_reader *pictures, bc_demuxer *video, const bc_cut *cut,
                               bc_error *error);
void bc_video_reader_close(bc_video_reader *pictures);

/* Sets `packet` and `due_ticks`, or returns BC_END. */
bc_status bc_video_reader_next(bc_video_reader *pictures, bc_error *error);

#endif
