/* A title, as read from its file. It owns all that it points to. */
#ifndef BC_LIBPLANNER_TITLE_H
#define BC_LIBPLANNER_TITLE_H

#include "proto/plan.h"

/* The byte at `offset_bytes` is needed `time_s` into its portion. */
typedef struct bc_curve_point {
    uint64_t offset_bytes;
    double time_s;
} bc_curve_point;

typedef struct bc_title_portion {
    char *name;
    uint32_t line; /* in the title file */
    bc_content content;
    char *file;    /* usable from the working directory; NULL for a test pattern */
    double from_s; /* the range to cut from a media file */
    double to_s;   /* INFINITY for its end */

    /* For media, these four are zero until the file has been measured. */
    double duration_s;
    uint64_t size_bytes; /* 0 for a test pattern, whose size follows from the bit rate */
    /*
     * A line through these points never says that a byte is needed later than it is. Offsets rise
     * and times never fall, from (0, 0) to (size_bytes, duration_s). NULL for a constant rate.
     */
    bc_curve_point *curve;
    uint32_t curve_count;

    bc_successor *successors;
    uint32_t successor_count;
    double choose_by_s;
} bc_title_portion;

typedef struct bc_title_client {
    char *name;
    uint32_t line;
    uint32_t *path; /* portions; empty for every way through a graph title */
    uint32_t path_length;
    uint32_t capacity; /* 0 where `bandwidth` is given instead */
    double bandwidth;  /* in units of the playback bit rate */
    double weight;
} bc_title_client;

typedef struct bc_title {
    char *file; /* as the user named it, for messages */
    char *name;
    uint32_t channels; /* 0 where `bandwidth` is given instead */
    double channel_rate;
    double bandwidth;
    double bitrate_bps; /* 0 where the title leaves it to the mean of its files, or the default */
    bc_network network;
    bc_choice_mode choice;
    uint32_t start; /* the first portion of a graph title, or BC_NONE */
    bc_title_portion *portions;
    uint32_t portion_count;
    bc_title_client *clients;
    uint32_t client_count;
} bc_title;

#endif
