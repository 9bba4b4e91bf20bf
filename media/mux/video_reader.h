/* Reads a range of pictures in the form and on the clock that proto/ts.h describes. */
#ifndef BC_MEDIA_MUX_VIDEO_READER_H
#define BC_MEDIA_MUX_VIDEO_READER_H

#include <libavcodec/bsf.h>

#include "media/read/cut.h"
#include "media/read/parameter_sets.h"

/* Pictures that can be copied, from the author's file or from a converted one. */
typedef struct bc_video_clip {
    const bc_container *container;
    size_t more_count; /* of containers after that one, in which the pictures go on */
    int index;
    bc_picture_range pictures;
    double
        delay_s; /* from the portion's start to the first; negative if that is on screen already */
    double frame_s;             /* the grid that timestamps are put back on, */
    double unit_s;              /* if they were rounded to this */
    const char *tags;           /* to add, as in bc_video_stream; or NULL */
    const bc_hdr_metadata *hdr; /* to add; or NULL */
} bc_video_clip;

/* When something that is `time_s` after the first picture is shown, from the portion's start. */
int64_t bc_video_clip_ticks(const bc_video_clip *clip, double time_s);

typedef struct bc_video_reader {
    const bc_video_clip *clip;
    bc_demuxer *demuxer;
    size_t run; /* the container being read */
    bc_parameter_sets sets;
    int64_t duration_ticks;
    AVBSFContext *filter; /* its `par_out` describes the pictures */
    uint64_t count;
    int64_t lead_ticks;                  /* from decoding the first picture to showing it */
    int64_t pending[BC_MAX_REORDER + 1]; /* times not yet used for decoding, rising */
    int64_t decoded_ticks;

    AVPacket *packet;
    bool is_entry;       /* a decoder can start with `packet` */
    int64_t shown_ticks; /* like the next, from the portion's start */
    int64_t due_ticks;   /* when `packet` is needed */
} bc_video_reader;

/* Close it whether or not this succeeds. */
bc_status bc_video_reader_open(bc_video_reader *reader, bc_demuxer *demuxer,
                               const bc_video_clip *clip, int64_t duration_ticks, bc_error *error);
void bc_video_reader_close(bc_video_reader *reader);

/* Sets `packet` and the fields after it, or returns BC_END. */
bc_status bc_video_reader_next(bc_video_reader *reader, bc_error *error);

#endif
