/* Finds the key frames at which a portion starts and ends. */
#ifndef BC_MEDIA_CUT_H
#define BC_MEDIA_CUT_H

#include "media/demuxer.h"
#include "media/reporter.h"

/* The most pictures that may be decoded before one and shown after it, as in H.264 and HEVC. */
#define BC_MAX_REORDER 16

typedef struct bc_cut {
    int64_t start; /* the first key frame's timestamp */
    int64_t end;   /* that of the key frame after the portion, or of the end of the picture */
    int64_t duration_ticks;
    unsigned reorder; /* the depth that the portion reaches */
} bc_cut;

/*
 * Moves each end to the nearest key frame, so that portions cut at the same time meet exactly. It
 * reads little more of the file than the portion.
 */
bc_status bc_cut_find(const bc_reporter *reporter, bc_demuxer *video, bc_cut *cut, bc_error *error);

/* How long after the portion's start a timestamp is, on the 90 kHz clock. */
int64_t bc_cut_ticks(const bc_cut *cut, const bc_demuxer *video, int64_t timestamp);

#endif
