/* Hands over the playlist's bytes: verified, in order, spliced, and at the playout clock's pace. */
#ifndef BC_RECEIVER_CORE_VIEWING_PLAYBACK_OUTPUT_H
#define BC_RECEIVER_CORE_VIEWING_PLAYBACK_OUTPUT_H

#include "proto/ts.h"
#include "receiver/core/viewing/playback/cue_queue.h"
#include "receiver/core/viewing/playback/playout.h"
#include "receiver/core/viewing/playback/timeline.h"

typedef struct bc_output {
    bc_context *context;
    const bc_playlist *playlist;
    bc_downloads *downloads;
    bc_playout *playout;
    double read_ahead_s;
    double allowed_s; /* bytes that are due by this position may go */

    bc_cursor cursor;      /* of the next piece to load */
    uint64_t offset_bytes; /* in that segment, of the next byte to load */
    uint64_t start_bytes;  /* where in its segment playback starts, at first or after a seek */
    double preroll_s;      /* from there to the start of playback */
    bool is_restarting;    /* the next byte is the first after a seek */

    /* One piece, after what the one before left of a transport packet. NULL with no spool. */
    uint8_t *bytes;
    size_t taken;    /* by the reader; taken <= released <= filled */
    size_t released; /* due, and so readable */
    size_t filled;
    double due_s; /* the position of the byte at `released`, or INFINITY if that is not at hand */

    bc_playlist_item item;  /* of that piece; its reception may be gone */
    uint64_t segment_bytes; /* released so far, of data */
    double media_s;         /* the portion's clock so far, in media */
    bc_splicer splicer;
    bc_cue_queue cues;

    uint64_t portion_bytes; /* taken so far */
    uint32_t read_portion;  /* where the latest read began */
    uint64_t read_offset_bytes;
    double read_position_s; /* or a little before it */
} bc_output;

bc_status bc_output_init(bc_output *output, bc_playout *playout, double read_ahead_s);
void bc_output_clear(bc_output *output);

/* Drops what is unread, and goes on from a point in the item at `cursor`, `preroll_s` early. */
void bc_output_restart(bc_output *output, bc_cursor cursor, const bc_start_point *point,
                       double preroll_s);

/* Before playback starts: whether more is in than the very first bytes, which may end a piece. */
bool bc_output_has_head_start(const bc_output *output);

/* Gets the next bytes ready, if they are in and due. With no spool, it passes over pieces. */
bc_status bc_output_prepare(bc_output *output);

/* Copies out as many bytes of one portion as are due and fit, which may be none. */
bc_status bc_output_read(bc_output *output, uint8_t *buffer, size_t size_bytes, size_t *read_bytes);

static inline bool bc_output_has_bytes(const bc_output *output)
{
    return output->taken < output->released;
}

/* Whether the last byte of the viewing has been read. */
bool bc_output_is_drained(const bc_output *output);

/* When more bytes fall due, or INFINITY if that depends on something else. */
double bc_output_wake_s(const bc_output *output);

#endif
