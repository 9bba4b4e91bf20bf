/*
 * Media import: turns a range of a video file into the MPEG-TS that proto/ts.h describes.
 *
 * Nothing is transcoded, no more than a frame of each stream is held, and no file but the one
 * named is opened. FFmpeg's log belongs to the process, and these calls silence it.
 */
#ifndef BC_MEDIA_H
#define BC_MEDIA_H

#include "media/curve.h"
#include "proto/plan.h"

/* Either function may be NULL, and so may a pointer to the whole. */
typedef struct bc_media_hooks {
    void *context;
    /* Something that the user should know, such as a cut that was moved. */
    void (*note)(void *context, const char *message);
    /* Called often, with the share of the call's work that is done. Return false to cancel. */
    bool (*progress)(void *context, double fraction);
} bc_media_hooks;

typedef struct bc_media_source {
    const char *place; /* starts its notes and errors, as in `show.yaml:7: portion "end"` */
    const char *file;
    double from_s;
    double to_s; /* INFINITY for the file's end */
} bc_media_source;

typedef struct bc_media_measurement {
    double duration_s;
    uint64_t size_bytes;
    bc_media_point *curve; /* when each byte is needed; the caller frees it */
    uint32_t curve_count;
} bc_media_measurement;

/*
 * Checks that the sources can follow each other in one stream, and measures each into `results`,
 * which start as zero. A file that cannot be used is BC_ERR_INPUT, with the command that mends it.
 */
bc_status bc_media_measure(const bc_media_source *sources, size_t count,
                           const bc_media_hooks *hooks, bc_media_measurement *results,
                           bc_error *error);

/*
 * Writes exactly the measured bytes to `fd`, from its present position, or fails if the file has
 * changed. It makes no notes, since measuring has made them.
 */
bc_status bc_media_write(const bc_media_source *source, const bc_media_measurement *measured,
                         int fd, const bc_media_hooks *hooks, bc_error *error);

#endif
