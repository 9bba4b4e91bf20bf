/*
 * A title, as read from its file. It owns all that it points to, and every pointer in it comes from
 * malloc. <branchcast/planner.h> declares bc_title_read(), bc_title_parse() and bc_title_destroy().
 */
#ifndef BC_LIBPLANNER_TITLE_H
#define BC_LIBPLANNER_TITLE_H

#include <branchcast/planner.h>

#include "proto/plan/plan.h"
#include "proto/plan/prompt.h"

#define BC_MAX_TITLE_FILE_BYTES (UINT32_C(32) << 20)
#define BC_MAX_TITLE_VALUES     4000000 /* keys and values, with aliases written out */
#define BC_MAX_TITLE_DEPTH      32      /* of lists and mappings within each other */
#define BC_MAX_VALUE_BYTES      4096    /* of one key or value */
#define BC_MIN_DURATION_S       1e-3    /* of one portion */
#define BC_DEFAULT_BITRATE_BPS  4e6
#define BC_MAX_SUBTITLES        32 /* files beside one portion */
#define BC_MAX_OVERRIDES        256
#define BC_MAX_WARNINGS         16

/* A `line` is one of the title file, or else one of these plus a line or an index. */
#define BC_LINE_OF_NETWORK_FILE (UINT32_C(1) << 30)
#define BC_LINE_OF_OVERRIDES    (UINT32_C(1) << 31)

typedef struct bc_title_subtitle {
    char *language; /* a tag such as "en" or "pt-BR"; "und" if the title gives none */
    char *file;     /* usable from the working directory */
} bc_title_subtitle;

typedef enum bc_convert_mode {
    BC_CONVERT_AUTO,    /* what cannot be copied */
    BC_CONVERT_NEVER,   /* refuse that instead */
    BC_CONVERT_BROWSER, /* also what browsers cannot play */
    BC_CONVERT_ALWAYS,
} bc_convert_mode;

/* For media that cannot be copied as it is. */
typedef struct bc_title_conversion {
    bc_convert_mode mode;
    double quality;     /* a constant rate factor, from 0 (best) to 51; NAN for the default */
    double bitrate_bps; /* in place of a quality; or 0 */
} bc_title_conversion;

typedef struct bc_title_portion {
    char *name;
    uint32_t line; /* in the title file */
    bc_content content;
    char *file;     /* usable from the working directory; NULL for a test pattern */
    double from_s;  /* the range to cut from a media file */
    double to_s;    /* INFINITY for its end */
    double still_s; /* the `duration` of a media file, which must be a still image; or 0 */
    bc_title_subtitle *subtitles;
    uint32_t subtitle_count;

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
    bc_prompt prompt;
} bc_title_portion;

typedef struct bc_title_client {
    char *name;
    uint32_t line;
    uint32_t *path; /* portions; empty for every way through a graph title */
    uint32_t path_length;
    uint32_t capacity;    /* 0 where `bandwidth` is given instead */
    double bandwidth;     /* in units of the playback bit rate */
    double bandwidth_bps; /* on the wire, from which the planner works out `bandwidth`; or 0 */
    double weight;
    uint64_t disk_bytes; /* the most spool that it has; or 0 */
} bc_title_client;

struct bc_title {
    char *file; /* as the user named it, for messages */
    char *name;
    bc_card card;      /* has its poster once the title is imported */
    char *poster_file; /* or NULL */
    uint32_t poster_line;
    uint32_t channels;   /* 0 where `bandwidth` is given instead */
    double channel_rate; /* 0 where that is for the planner to choose */
    double bandwidth;
    double bandwidth_bps; /* on the wire, in place of `bandwidth`; or 0 */
    bool uses_ipv6;       /* so its headers are larger */
    bool on_demand;
    double bitrate_bps; /* 0 where the title leaves it to the mean of its files, or the default */
    bc_network network;
    bc_choice_mode choice;
    uint32_t start; /* the first portion of a graph title, or BC_NONE */
    bc_title_portion *portions;
    uint32_t portion_count;
    bc_title_client *clients;
    uint32_t client_count;
    bc_story *story;      /* as in a plan */
    uint32_t server_line; /* in the title file */
    uint32_t network_line;
    bc_title_conversion conversion;
    struct bc_media *media;    /* what the import library made of the portions, or NULL */
    uint64_t media_plan_bytes; /* the most that it will add to a plan file */
    void (*destroy_media)(struct bc_media *media);

    char **overrides; /* each KEY=VALUE, as given */
    uint32_t override_count;
    char *network_override; /* a preset or a file; or NULL */
    char *warnings[BC_MAX_WARNINGS];
    uint32_t warning_count;
};

/* Puts the place that `line` stands for, such as "show.yaml:14", before the error's message. */
void bc_title_locate(const bc_title *title, uint32_t line, bc_error *error);

/* Adds a warning, if there is room and memory for it. */
void bc_title_warn(bc_title *title, uint32_t line, const char *format, ...) BC_PRINTF(3, 4);

/* Whether portion `to` is in the `next` of `from`. */
bool bc_title_links_to(const bc_title_portion *from, uint32_t to);

/* bc_fail(), with the title's file and a line of it before the message. */
#define bc_title_fail(title, line, error, status, ...)                                             \
    (bc_error_set(error, status, __VA_ARGS__), bc_title_locate(title, line, error), (status))

/* The title's own bit rate, or else the mean of its measured files, or else the default. */
double bc_title_bitrate_bps(const bc_title *title);

/* In units of the bit rate; 0 if a client has only a capacity. */
double bc_title_least_client_bandwidth(const bc_title *title);

/* The least disk that any client gives, or 0. */
uint64_t bc_title_least_disk_bytes(const bc_title *title);

/* As the title file spells them, in the order of bc_choice_mode. Ends with NULL. */
extern const char *const bc_choice_names[];

/* Likewise for bc_convert_mode. */
extern const char *const bc_convert_names[];

/* What `network: lan` stands for. */
extern const bc_network bc_network_lan;

#endif
