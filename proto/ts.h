/*
 * The MPEG-TS in a `media` portion, and how portions are joined into one stream.
 *
 * Every portion of a title has the same program and PIDs, and its clock starts at the same value. A
 * packet is needed at the time of the latest clock reference (PCR) at or before it. The planner's
 * byte-to-time curve and the receiver's pacing both follow that rule.
 *
 * Audio frames seldom end where the picture does, so each has a PES packet of its own, and a
 * portion opens with a spare one. At a join, the splicer keeps or drops whole frames so that the
 * sound runs on with no gap or overlap, within half a frame of its place. See
 * docs/formats.md.
 */
#ifndef BC_PROTO_TS_H
#define BC_PROTO_TS_H

#include "support/mpegts.h"

#define BC_TS_PMT_PID      0x1000
#define BC_TS_VIDEO_PID    0x0100
#define BC_TS_AUDIO_PID    0x0101 /* of the first sound track; the others follow */
#define BC_TS_SUBTITLE_PID 0x0120 /* likewise; proto/cue.h has their contents */

#define BC_TS_MAX_AUDIO_TRACKS    16
#define BC_TS_MAX_SUBTITLE_TRACKS 40 /* with those, the program map table is nearly full */

#define BC_TS_CLOCK_START   90000  /* a portion's first PCR */
#define BC_TS_PICTURE_START 135000 /* the PTS of its first picture */

/*
 * If a packet that has not been spliced carries a clock reference, returns true and moves
 * `*time_s`, the portion's time so far, on to it. The 33-bit clock may wrap on the way.
 */
bool bc_ts_advance_clock(const uint8_t packet[BC_TS_PACKET_BYTES], double *time_s);

/* One sound track's part of a bc_splicer. */
typedef struct bc_audio_splice {
    uint8_t counter;      /* the next continuity counter */
    bool has_played;      /* a frame has been given out since the start, or the latest seek */
    bool is_joined;       /* a frame of this portion has been kept */
    bool is_dropping;     /* the frame now passing is left out */
    uint64_t frame_count; /* seen in this portion */
    uint64_t seen_pts;    /* of the latest of them, before splicing */
    uint64_t end_pts;     /* where the sound given out so far ends */
    int64_t frame_ticks;  /* the length of a frame */
    int64_t slip_ticks;   /* how much later than its place this portion's sound is played */
} bc_audio_splice;

/* What carries over from one portion to the next. Start with all zero. */
typedef struct bc_splicer {
    uint64_t shift_ticks; /* of the 90 kHz clock */
    uint8_t pat_counter;  /* like the other counters, the next to be given */
    uint8_t pmt_counter;
    uint8_t video_counter;
    uint8_t subtitle_counters[BC_TS_MAX_SUBTITLE_TRACKS];

    bool has_video;         /* since the start, or the latest seek */
    uint64_t video_dts;     /* the latest one given out */
    bool is_dropping_video; /* the picture now passing is left out */

    bool has_seeked;   /* this portion was entered by bc_splicer_seek() */
    bool is_leading;   /* no picture after that key frame has passed yet */
    uint64_t key_pts;  /* of that key frame, once `has_video` */
    bool clock_breaks; /* the next clock reference is to be marked as a discontinuity */

    bc_audio_splice audio[BC_TS_MAX_AUDIO_TRACKS];
} bc_splicer;

/* Announces a portion that starts `offset_s` into playback, and follows what came before. */
void bc_splicer_begin(bc_splicer *splicer, double offset_s);

/*
 * The same for a jump: the next packet is the one that a key frame of the plan points to, or the
 * portion's first. Pictures and sound that belong before that key frame become null packets.
 */
void bc_splicer_seek(bc_splicer *splicer, double offset_s);

/*
 * Rewrites a packet's clocks and continuity counter in place, or turns it into a null packet.
 * Accepts any bytes.
 */
void bc_splicer_rewrite(bc_splicer *splicer, uint8_t packet[BC_TS_PACKET_BYTES]);

#endif
