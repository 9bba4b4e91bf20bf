/* The part of the path that is settled, and places in it. */
#ifndef BC_RECEIVER_PLAYLIST_H
#define BC_RECEIVER_PLAYLIST_H

#include "receiver/core/downloads.h"

typedef struct bc_step {
    uint32_t portion;
    double offset_s;
} bc_step;

/* One playing of one segment. All zero is the first. */
typedef struct bc_place {
    uint64_t step;
    uint32_t index; /* within the step's portion */
} bc_place;

typedef struct bc_playlist {
    bc_downloads *downloads;
    bc_journal steps;
    double end_s;
    bool is_final;  /* nothing will be added */
    bc_place spent; /* each place from here on has a claim on its segment */
} bc_playlist;

/* What is played at a place. */
typedef struct bc_cue {
    const bc_portion *portion;
    const bc_segment *segment;
    bc_holding *holding;
    double portion_offset_s;
    double offset_s;
} bc_cue;

void bc_playlist_init(bc_playlist *playlist, bc_downloads *downloads);
void bc_playlist_clear(bc_playlist *playlist);

/* Adds a portion, and claims its segments without queueing them. */
bc_status bc_playlist_append(bc_playlist *playlist, uint32_t portion);

/* Returns false past the end. */
bool bc_playlist_cue(const bc_playlist *playlist, bc_place place, bc_cue *cue);

/* The place after one that has this cue. */
bc_place bc_place_after(bc_place place, const bc_cue *cue);

static inline bool bc_place_is_before(bc_place a, bc_place b)
{
    return a.step != b.step ? a.step < b.step : a.index < b.index;
}

/*
 * Releases the segments before `until` that have played out. Returns the position at which the next
 * one will have, or INFINITY.
 */
double bc_playlist_spend(bc_playlist *playlist, bc_place until);

#endif
