/* Lists the pictures of a stretch of a video stream, from their packets alone. */
#ifndef BC_MEDIA_READ_PICTURE_LIST_H
#define BC_MEDIA_READ_PICTURE_LIST_H

#include "media/read/demuxer.h"
#include "media/read/video_stream.h"
#include "media/reporter.h"

/* The most pictures that may be decoded before one and shown after it, as in H.264 and HEVC. */
#define BC_MAX_REORDER 16

/* A timestamp that goes back by less is a stray one, and does not move those after it. */
#define BC_MAX_BACKSTEP_S 0.5

typedef struct bc_picture {
    double time_s;     /* when it is shown */
    double duration_s; /* 0 if the file does not say */
    bc_key_kind key;
    unsigned reorder; /* how many earlier packets are shown after it */
    bool is_hidden;   /* by an edit list */
    bool is_damaged;
} bc_picture;

/* In decoding order. Start with all zero. The caller frees `pictures`. */
typedef struct bc_picture_list {
    bc_picture *pictures;
    size_t count;
    size_t room;
    bool reaches_end; /* of the stream */
    /*
     * Timestamps are missing, or jump. The list then starts with the file, and its times are those
     * of decoding, run together from the first picture on.
     */
    bool is_sequential;
} bc_picture_list;

/* Lists from a key frame before the range until every picture in it and one more are in. */
bc_status bc_picture_list_read(bc_picture_list *list, bc_demuxer *demuxer,
                               const bc_container *container, const bc_video_stream *video,
                               bc_time_range range, const bc_reporter *reporter, bc_error *error);

#endif
