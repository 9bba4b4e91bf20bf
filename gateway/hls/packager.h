/*
 * Turns a receiver's stream into the segments of each HLS rendition, and keeps them in a spool.
 *
 * All renditions are cut at the same places. The first is the picture: the stream itself, with its
 * sound, or for HEVC fragmented MP4, which is all that Apple's players take it in. Other sound
 * tracks are transport streams of their own, and subtitles are WebVTT.
 */
#ifndef BC_GATEWAY_HLS_PACKAGER_H
#define BC_GATEWAY_HLS_PACKAGER_H

#include "gateway/hls/segment_log.h"
#include "gateway/hls/webvtt.h"
#include "gateway/remux/fragmenter.h"
#include "gateway/remux/segmenter.h"

#define BC_HLS_MAX_RENDITIONS 64

typedef enum bc_hls_form {
    BC_HLS_WHOLE,
    BC_HLS_MP4,
    BC_HLS_WITHIN, /* sound that is in the first rendition, and has no segments of its own */
    BC_HLS_SOUND,
    BC_HLS_WEBVTT,
} bc_hls_form;

/* There is one for each of the title's tracks. */
typedef struct bc_hls_rendition {
    bc_track_info track;
    bc_hls_form form;
    uint8_t table_counter;
} bc_hls_rendition;

typedef struct bc_spool_range {
    uint64_t offset_bytes;
    uint64_t size_bytes;
} bc_spool_range;

typedef struct bc_hls_entry {
    double duration_s;
    bool is_discontinuous;    /* its coding parameters are not those of the one before */
    uint64_t discontinuities; /* among the segments before it */
    uint64_t header_number;   /* of the first segment that had the same initialization section */
    bc_spool_range header;    /* its own copy of that section */
    bc_spool_range *parts;    /* by rendition */
} bc_hls_entry;

/* Start with all zero. It must not move once it is open. */
typedef struct bc_hls_packager {
    bc_hls_rendition renditions[BC_HLS_MAX_RENDITIONS];
    size_t rendition_count;
    uint64_t first; /* the number of the oldest segment that is kept */
    uint64_t end;
    bc_segmenter segmenter;
    bc_cue_window cues;
    bc_hls_log log;

    bc_hls_entry *entries; /* from `first` on */
    size_t entry_room;
    uint64_t open_offset_bytes; /* where the open segment starts in the log */
    bc_buffer open;             /* that segment, while it is being closed */
    bc_pes_demuxer demuxer;
    bc_codec_config configs[BC_MAX_STREAMS];
    bool has_frame[BC_MAX_STREAMS]; /* in the segment being made */
    bc_hls_entry next;
    bc_fragmenter fragmenter;
    bc_buffer latest_header;
    bool is_header_new;
    bc_buffer header;
    bc_buffer fragments;
} bc_hls_packager;

/* Clear it even if this fails. */
bc_status bc_hls_packager_open(bc_hls_packager *packager, bc_receiver *receiver,
                               const char *spool_directory, bc_error *error);
void bc_hls_packager_clear(bc_hls_packager *packager);

/* Takes the next packet, or NULL at the end of the stream. */
bc_status bc_hls_packager_add(bc_hls_packager *packager, const uint8_t *packet, bc_error *error);

static inline const bc_hls_entry *bc_hls_packager_entry(const bc_hls_packager *packager,
                                                        uint64_t number)
{
    return &packager->entries[number - packager->first];
}

void bc_hls_packager_drop_first(bc_hls_packager *packager);

#endif
