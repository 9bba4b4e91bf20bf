/* The pictures of a cut, in the form and on the clock that proto/ts.h describes. */
#ifndef BC_MEDIA_PICTURE_H
#define BC_MEDIA_PICTURE_H

#include <libavcodec/bsf.h>

#include "media/cut.h"

typedef struct bc_pictures {
    bc_track *track;
    bc_cut cut;
    AVBSFContext *filter; /* its `par_out` describes the pictures */
    uint64_t count;
    int64_t lead_ticks;                  /* from decoding the first picture to showing it */
    int64_t pending[BC_MAX_REORDER + 1]; /* times not yet used for decoding, rising */
    int64_t decoded_ticks;

    AVPacket *packet;
    int64_t due_ticks; /* when `packet` is needed, from the portion's start */
} bc_pictures;

/* Close them whether or not this succeeds. */
bc_status bc_pictures_open(bc_pictures *pictures, bc_track *video, const bc_cut *cut,
                           bc_error *error);
void bc_pictures_close(bc_pictures *pictures);

/* Sets `packet` and `due_ticks`, or returns BC_END. */
bc_status bc_pictures_next(bc_pictures *pictures, bc_error *error);

#endif
