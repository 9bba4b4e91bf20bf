/*
 * A title, as read from its file. It owns all that it points to, and every pointer in it comes from
 * malloc. <branchcast/planner.h> declares bc_title_read(), bc_title_parse() and bc_title_destroy().
 */
#ifndef BC_LIBPLANNER_TITLE_H
#define BC_LIBPLANNER_TITLE_H

#include <branchcast/planner.h>

#include "proto/plan.h"

#define BC_MAX_TITLE_FILE_BYTES (UINT32_C(32) << 20)
#define BC_MAX_TITLE_VALUES     4000000 /* keys and values, with aliases written out */
#define BC_MAX_TITLE_DEPTH      32      /* of lists and mappings within each other */
#define BC_MAX_VALUE_BYTES      4096    /* of one key or value */
#define BC_MIN_DURATION_S       1e-3    /* of one portion */
#define BC_DEFAULT_BITRATE_BPS  4e6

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

    uint32_t successor_count;
    bc_successor *successors;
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

struct bc_title {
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
    uint32_t server_line; /* in the title file */
    uint32_t network_line;
};

/* bc_fail(), with the title's file and a line of it before the message. */
#define bc_title_fail(title, line, error, status, ...)                                             \
    (bc_error_set(error, status, __VA_ARGS__),                                                     \
     bc_error_locate(error, "%s:%u", (title)->file, line), (status))

/* The title's own bit rate, or else the mean of its measured files, or else the default. */
double bc_title_bitrate_bps(const bc_title *title);

/* As the title file spells them, in the order of bc_choice_mode. Ends with NULL. */
extern const char *const bc_choice_names[];

/* What `network: lan` stands for. */
extern const bc_network bc_network_lan;

#endif
