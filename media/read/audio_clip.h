/*
 * Lays a portion's sound on a grid of equal frames. Slot 0 is the spare frame that proto/ts.h asks
 * for. A slot that no packet takes is silent.
 */
#ifndef BC_MEDIA_READ_AUDIO_CLIP_H
#define BC_MEDIA_READ_AUDIO_CLIP_H

#include "media/read/audio_stream.h"
#include "media/read/demuxer.h"
#include "media/reporter.h"

/* Packets that take one slot after another. */
typedef struct bc_audio_run {
    uint64_t packet; /* counted from the anchor */
    uint64_t slot;
    uint64_t count;
} bc_audio_run;

typedef struct bc_audio_clip {
    const bc_container *container;
    const bc_audio_stream *stream;
    double anchor_s; /* the timestamp of packet 0 */
    double grid_s;   /* when slot 0 starts, from the portion's start */
    bc_audio_run *runs;
    size_t run_count;
    size_t run_room;

    double sound_s;       /* how much the file has between the portion's ends, gaps apart */
    double end_s;         /* when that ends, on the file's clock; -INFINITY if there is none */
    double longest_s;     /* of its packets */
    bool is_sequential;   /* timestamps are missing or jump, so its packets were run together */
    const char *obstacle; /* why it cannot be copied, to follow "since"; or NULL */
} bc_audio_clip;

/* Clear the clip whether or not this succeeds. */
bc_status bc_audio_clip_find(bc_audio_clip *clip, bc_demuxer *demuxer,
                             const bc_container *container, const bc_audio_stream *stream,
                             bc_time_range range, const bc_reporter *reporter, bc_error *error);
void bc_audio_clip_clear(bc_audio_clip *clip);

/* A packet's pts, or else its dts, or else NAN. */
double bc_audio_packet_time_s(const bc_demuxer *audio);

#endif
