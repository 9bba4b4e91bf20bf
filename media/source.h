/* What a caller tells media import: the files, how to convert them, and how to report. */
#ifndef BC_MEDIA_SOURCE_H
#define BC_MEDIA_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BC_DEFAULT_QUALITY     17.0 /* x264's constant rate factor: visually lossless */
#define BC_DEFAULT_CACHE_BYTES UINT64_C(20000000000)

typedef struct bc_subtitle_source {
    const char *language;
    const char *file; /* SubRip or WebVTT, timed against the whole media file */
} bc_subtitle_source;

/* One portion. */
typedef struct bc_media_source {
    char place[512]; /* starts its notes and errors, as in `show.yaml:7: portion "end"` */
    const char *file;
    double from_s;  /* from the file's first picture */
    double to_s;    /* INFINITY for the file's end */
    double still_s; /* how long a still image is shown; 0 for any other file */
    const bc_subtitle_source *subtitles;
    size_t subtitle_count;
} bc_media_source;

typedef struct bc_media_settings {
    bool never_convert;  /* refuse what cannot be copied */
    bool always_convert; /* copy nothing */
    bool for_browsers;   /* copy only 8-bit 4:2:0 H.264 of standard dynamic range, and AAC */
    double quality;      /* a constant rate factor */
    double bitrate_bps;  /* of converted pictures, in place of a quality; or 0 */
    const char *cache_directory; /* NULL for the user's */
    uint64_t cache_bytes;
} bc_media_settings;

/* Any function may be NULL, and so may a pointer to the whole. */
typedef struct bc_media_hooks {
    void *context;
    /* Something that the author should know, such as what is converted and why. */
    void (*note)(void *context, const char *message);
    /* Called often, with the share of the stage that is done. Return false to cancel. */
    bool (*progress)(void *context, double fraction);
    /* A stage begins. Its name is static text, such as "converting media". */
    void (*stage)(void *context, const char *name);
} bc_media_hooks;

#endif
