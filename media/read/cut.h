/* Finds the pictures between a portion's `from` and `to`, and whether they can be copied. */
#ifndef BC_MEDIA_READ_CUT_H
#define BC_MEDIA_READ_CUT_H

#include "media/read/picture_list.h"
#include "media/read/probe.h"

/* Pictures that follow each other in a file. Times are on the file's clock. */
typedef struct bc_picture_range {
    double first_s; /* when the earliest is shown */
    double last_s;
    uint64_t count;
    unsigned reorder; /* the depth that they reach */
} bc_picture_range;

typedef struct bc_cut {
    double start_s; /* after the first picture's time, if that is on screen already */
    double end_s;
    bc_picture_range pictures;
    const char *obstacle; /* why they cannot be copied, to follow "since"; or NULL */
    bool reaches_end;     /* `to` lies beyond the last picture */
    bool stops_short;     /* and the file was cut off there */

    /* For a decoder. */
    bool is_sequential;    /* as in bc_picture_list */
    double max_step_s;     /* past which timestamps are taken to jump */
    double key_s;          /* of a key frame to start from, or -INFINITY for the file's start */
    double keep_from_s;    /* clear of any picture, or -INFINITY */
    double keep_to_s;      /* likewise, or INFINITY */
    double listed_from_s;  /* what was sought, */
    uint64_t packet_count; /* and how many packets lead from there to the last picture */
} bc_cut;

/*
 * A portion holds the pictures that are first shown from `from` until before `to`, so portions cut
 * at the same time meet exactly. It reads little more of the file than the portion. If `from` is
 * past the end, the cut holds the last picture, and `end_s` is before `start_s`.
 */
bc_status bc_cut_find(bc_cut *cut, bc_demuxer *demuxer, const bc_probe *probe, double from_s,
                      double to_s, const bc_reporter *reporter, bc_error *error);

/* All of a list's pictures that are shown from `first_s` to `last_s`. */
bc_picture_range bc_picture_range_of(const bc_picture_list *list, double first_s, double last_s);

#endif
